add_test(NAME demo COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/word_index_test.sh" "${estm_SOURCE_DIR}"
                           ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:word_index>)
set_tests_properties(demo PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT})

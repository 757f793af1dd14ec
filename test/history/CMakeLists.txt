# The checker knows nothing of the engine, so the scheduler's program shares it. Its search needs the optimizer.
add_library(estm_history_checker STATIC checker.cpp)
target_include_directories(estm_history_checker PUBLIC ..)
target_compile_features(estm_history_checker PUBLIC cxx_std_20)
target_compile_options(estm_history_checker PRIVATE -O1)
estm_enable_warnings(estm_history_checker)

# The workload, built against one copy of the library.
function(estm_add_recorder target library)
  add_library(${target} STATIC "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/recorder.cpp"
                               "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/subject.cpp")
  target_link_libraries(${target} PUBLIC estm_history_checker ${library})
  target_compile_options(${target} PUBLIC ${ESTM_TEST_OPTIMIZATION})
  estm_enable_warnings(${target})
endfunction()

estm_add_recorder(estm_history_recorder estm)

add_executable(history_tests history_test.cpp)
target_link_libraries(history_tests PRIVATE estm_test_main estm_history_recorder)
estm_enable_warnings(history_tests)
estm_share_headers(estm_history_recorder history_tests)
add_test(NAME history COMMAND history_tests)
set_tests_properties(history PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT})

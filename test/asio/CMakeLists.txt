estm_add_tests(asio LIBRARY estm FOLDERS .)

if(TARGET kv_server)
  add_test(NAME example.kv_server COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/kv_server_test.sh" $<TARGET_FILE:kv_server>)
  set_tests_properties(example.kv_server PROPERTIES TIMEOUT 120)
endif()

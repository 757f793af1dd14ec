estm_add_tests(asio LIBRARY estm FOLDERS .)

if(TARGET kv_server)
  # The test uses them up, but UBSan needs a pipe to look at an object's type.
  set(descriptors 32)
  if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=[a-z,]*undefined")
    set(descriptors 256)
  endif()
  add_test(NAME example.kv_server
           COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/kv_server_test.sh" $<TARGET_FILE:kv_server> ${descriptors})
  set_tests_properties(example.kv_server PROPERTIES TIMEOUT 120)
endif()

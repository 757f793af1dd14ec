# Tests that need a whole process to themselves.
function(estm_add_program_test name)
  add_executable(${name} ${name}.cpp)
  target_include_directories(${name} PRIVATE ../..)
  target_compile_options(${name} PRIVATE ${ESTM_TEST_OPTIMIZATION})
  target_link_libraries(${name} PRIVATE estm ${CMAKE_DL_LIBS})
  estm_enable_warnings(${name})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600)
endfunction()

estm_add_program_test(outside_main)

# A sanitizer turns the pools off.
if(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  estm_add_program_test(steady_state)
endif()

estm_add_program_test(outside_main outside_main.cpp)
estm_share_headers(outside_main)

# A sanitizer turns the pools off.
if(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  estm_add_program_test(steady_state steady_state.cpp)
  estm_share_headers(steady_state)
endif()

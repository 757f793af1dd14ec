# These count with the scheduler's copy of the library and an operator new of their own. Neither goes with a sanitizer.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=")
  return()
endif()

estm_add_tests(cost LIBRARY estm_scheduled FOLDERS .)

# Unlike the other tests, these take far longer to run than to optimize. As a library, the option comes after the one
# that estm_test_main passes on.
add_library(estm_cost_options INTERFACE)
target_compile_options(estm_cost_options INTERFACE -O1)
target_link_libraries(cost_tests PRIVATE estm_cost_options)

# Inlined, operator delete would seem to read outside its block.
set_source_files_properties(heap.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# Shortens the build of the project's own programs.

if(ESTM_QUICK_BUILD AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Lets GCC use 2 GB before it first collects its garbage.
  add_compile_options(--param=ggc-min-heapsize=2097152)
endif()

# The tests are mostly template instantiations, which take longer to optimize than to run.
set(ESTM_TEST_OPTIMIZATION -O0 CACHE STRING "The optimization flag for the tests' own code")

# The library's headers are parsed once for these targets, which must be built with ESTM_TEST_OPTIMIZATION.
function(estm_share_headers)
  if(NOT ESTM_QUICK_BUILD OR NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    return()
  endif()
  if(NOT TARGET estm_headers)
    file(CONFIGURE OUTPUT "${estm_BINARY_DIR}/headers.cpp" CONTENT "")
    add_library(estm_headers OBJECT "${estm_BINARY_DIR}/headers.cpp")
    target_link_libraries(estm_headers PRIVATE estm)
    target_compile_options(estm_headers PRIVATE ${ESTM_TEST_OPTIMIZATION})
    target_precompile_headers(estm_headers PRIVATE <estm/estm.hpp> <future> <iostream> <map> <random> <set> <sstream>)
    estm_enable_warnings(estm_headers)
  endif()
  foreach(target IN LISTS ARGN)
    target_precompile_headers(${target} REUSE_FROM estm_headers)
  endforeach()
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(estm_bench ${sources})
target_include_directories(estm_bench PRIVATE .)
target_link_libraries(estm_bench PRIVATE estm::estm)
estm_enable_warnings(estm_bench)

# Runs a workload briefly, for the check that it makes of its own result.
function(estm_check_workload name)
  if(ESTM_BUILD_TESTS)
    add_test(NAME bench_${name} COMMAND estm_bench ${name} ${ARGN})
    set_tests_properties(bench_${name} PROPERTIES LABELS bench TIMEOUT 600)
  endif()
endfunction()

estm_check_workload(map --keys 256 --seconds 0.02 --rounds 1)

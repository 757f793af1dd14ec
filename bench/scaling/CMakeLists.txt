# A program of its own, since it needs a copy of the library whose atomics go through the tests' scheduler.
estm_add_scheduled_library(estm_simulated)

add_executable(estm_scaling loads.cpp main.cpp traffic.cpp ../harness/options.cpp ../harness/report.cpp
                            ../harness/workload.cpp "${estm_SOURCE_DIR}/test/schedule/scheduler.cpp")
target_include_directories(estm_scaling PRIVATE ..)
target_link_libraries(estm_scaling PRIVATE estm_simulated)
estm_enable_warnings(estm_scaling)

if(ESTM_BUILD_TESTS)
  add_test(NAME bench_scaling COMMAND estm_scaling --percent 30)
  set_tests_properties(bench_scaling PROPERTIES LABELS bench TIMEOUT ${ESTM_TEST_TIMEOUT} COST 100)
endif()

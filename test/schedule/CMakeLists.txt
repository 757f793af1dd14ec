# The scheduler has its own heap and switches stacks, and the sanitizers can follow neither.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=[a-z,]*(address|thread)")
  return()
endif()

estm_add_scheduled_library(estm_scheduled)

estm_add_recorder(estm_scheduled_recorder estm_scheduled)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(schedule_tests ${sources})
# These run at every step.
set_source_files_properties(heap.cpp scheduler.cpp strategy.cpp PROPERTIES COMPILE_OPTIONS -O2)
set_source_files_properties(explore.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(schedule_tests PROPERTIES UNITY_BUILD ${ESTM_QUICK_BUILD} UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(schedule_tests PRIVATE "${estm_SOURCE_DIR}/estm/src")
target_link_libraries(schedule_tests PRIVATE estm_test_main estm_scheduled_recorder)
estm_enable_warnings(schedule_tests)
add_test(NAME schedule COMMAND schedule_tests)
set_tests_properties(schedule PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT})

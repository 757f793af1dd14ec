# Each test builds consumer/ as an outside project, and runs it.
foreach(way IN ITEMS installed installed_shared add_subdirectory fetch_content)
  add_test(NAME package.${way}
           COMMAND "${CMAKE_COMMAND}" -Dway=${way} "-Dsource=${estm_SOURCE_DIR}" "-Dbuild=${estm_BINARY_DIR}"
                   "-Dscratch=${CMAKE_CURRENT_BINARY_DIR}/${way}" "-Dlayers=${ESTM_LAYERS}"
                   "-Dgenerator=${CMAKE_GENERATOR}" "-Dcompiler=${CMAKE_CXX_COMPILER}" "-Dflags=${CMAKE_CXX_FLAGS}"
                   "-Dprefixes=${CMAKE_PREFIX_PATH}" "-Dfibers=$<TARGET_EXISTS:fiber_tests>"
                   -P "${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake")
  set_tests_properties(package.${way} PROPERTIES LABELS package TIMEOUT 600)
endforeach()

# No test links this; it gives the consumer's sources the project's warnings, and tools a command for them.
add_library(estm_consumer_sources OBJECT EXCLUDE_FROM_ALL consumer/main.cpp consumer/plugin.cpp consumer/version.cpp)
target_link_libraries(estm_consumer_sources PRIVATE estm)
if(TARGET fiber_tests)
  target_sources(estm_consumer_sources PRIVATE consumer/fibers.cpp)
endif()
estm_enable_warnings(estm_consumer_sources)

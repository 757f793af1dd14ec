# Each test builds consumer/ as an outside project, and runs it.
function(estm_test_package name way compiler flags)
  add_test(NAME package.${name}
           COMMAND "${CMAKE_COMMAND}" -Dway=${way} "-Dsource=${estm_SOURCE_DIR}" "-Dbuild=${estm_BINARY_DIR}"
                   "-Dscratch=${CMAKE_CURRENT_BINARY_DIR}/${name}" "-Dlayers=${ESTM_LAYERS}"
                   "-Dgenerator=${CMAKE_GENERATOR}" "-Dcompiler=${compiler}" "-Dflags=${flags}"
                   "-Dprefixes=${CMAKE_PREFIX_PATH}" "-Dfibers=$<TARGET_EXISTS:fiber_tests>"
                   -P "${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake")
  set_tests_properties(package.${name} PROPERTIES LABELS package TIMEOUT ${ESTM_TEST_TIMEOUT})
endfunction()

foreach(way IN ITEMS installed installed_shared add_subdirectory fetch_content)
  estm_test_package(${way} ${way} "${CMAKE_CXX_COMPILER}" "${CMAKE_CXX_FLAGS}")
endforeach()

# Some faults, as in inline assembly, show only when Clang generates code.
if(ESTM_CLANG AND CMAKE_CXX_COMPILER_ID STREQUAL GNU AND ESTM_NATIVE_ABI)
  estm_test_package(clang installed_shared "${ESTM_CLANG}" "")
endif()

# No test links this; it gives the consumer's sources the project's warnings, and tools a command for them.
add_library(estm_consumer_sources OBJECT EXCLUDE_FROM_ALL consumer/main.cpp consumer/plugin.cpp consumer/version.cpp)
target_link_libraries(estm_consumer_sources PRIVATE estm)
if(TARGET fiber_tests)
  target_sources(estm_consumer_sources PRIVATE consumer/fibers.cpp)
endif()
estm_enable_warnings(estm_consumer_sources)

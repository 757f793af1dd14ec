find_package(Catch2 QUIET)
if(NOT Catch2_FOUND)
  message(FATAL_ERROR "The tests need Catch2 2.13 or later. Install it (on Debian: apt-get install catch2), "
                      "or leave the tests out with -DESTM_BUILD_TESTS=OFF.")
endif()

add_library(estm_test_main OBJECT support/main.cpp)
target_include_directories(estm_test_main PUBLIC .)
target_compile_features(estm_test_main PUBLIC cxx_std_20)
target_compile_options(estm_test_main PUBLIC ${ESTM_TEST_OPTIMIZATION})
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=[a-z,]*address")
  target_compile_options(estm_test_main PRIVATE -fno-sanitize=all)  # It is Catch2's code alone, and slow to instrument.
endif()
target_compile_definitions(estm_test_main PUBLIC CATCH_CONFIG_FAST_COMPILE)
target_link_libraries(estm_test_main PUBLIC Catch2::Catch2)

# Makes one test program, NAME_tests, of the sources in these folders.
function(estm_add_tests name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "LIBRARY" "FOLDERS")
  list(TRANSFORM arg_FOLDERS APPEND "/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS ${arg_FOLDERS})
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE estm_test_main ${arg_LIBRARY})
  estm_enable_warnings(${name}_tests)
  # Most of a file's compile time goes to headers and templates that the others have too.
  set_target_properties(${name}_tests PROPERTIES UNITY_BUILD ${ESTM_QUICK_BUILD} UNITY_BUILD_BATCH_SIZE 0)
  if(arg_LIBRARY STREQUAL estm)
    estm_share_headers(${name}_tests)
  endif()
  add_test(NAME ${name} COMMAND ${name}_tests)
  set_tests_properties(${name} PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT})
endfunction()

# A test that needs a whole process to itself.
function(estm_add_program_test name source)
  add_executable(${name} ${source})
  target_include_directories(${name} PRIVATE "${estm_SOURCE_DIR}/test")
  target_compile_options(${name} PRIVATE ${ESTM_TEST_OPTIMIZATION})
  target_link_libraries(${name} PRIVATE estm ${CMAKE_DL_LIBS})
  estm_enable_warnings(${name})
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT ${ESTM_TEST_TIMEOUT})
endfunction()

# Neither a debugger nor Boost.Context's switching of stacks goes with a sanitizer.
if(ESTM_NATIVE_ABI AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize=")
  add_subdirectory(gdb)
  if(TARGET Boost::fiber)
    add_subdirectory(fiber)
  else()
    message(STATUS "estm: Boost.Fiber is missing, so the fiber tests are left out")
  endif()
endif()

# Sanitizers change stacks, cancellation and the loading of plugins.
if(CMAKE_SYSTEM_NAME STREQUAL Linux AND ESTM_NATIVE_ABI AND NOT BUILD_SHARED_LIBS
   AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize=")
  add_subdirectory(process)
endif()

add_subdirectory(compile_fail)
add_subdirectory(docs)
add_subdirectory(package)
add_test(NAME layers COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/layers/layers_test.sh" "${estm_SOURCE_DIR}")
add_subdirectory(warnings)
if(ESTM_BUILD_EXAMPLES)
  add_subdirectory(demo)
endif()

estm_add_tests(engine LIBRARY estm FOLDERS traits estm)
add_subdirectory(estm/programs)

if(ESTM_NATIVE_ABI)
  add_subdirectory(asio)
endif()
add_subdirectory(history)
add_subdirectory(schedule)
add_subdirectory(soak)
add_subdirectory(cost)
estm_add_tests(container LIBRARY estm FOLDERS containers iterators)

estm_add_program_test(key_search containers/programs/key_search.cpp)
if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  estm_add_program_test(key_search_sse4 containers/programs/key_search.cpp)
  target_compile_options(key_search_sse4 PRIVATE -msse4.2)
endif()

# The same program over the other protocols, less the tests that need what a protocol does not promise.
function(estm_test_containers_with protocol)
  add_test(NAME container.${protocol} COMMAND container_tests ${ARGN})
  set_tests_properties(container.${protocol} PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT}
                       ENVIRONMENT ESTM_TEST_PROTOCOL=${protocol})
endfunction()

estm_test_containers_with(norec)
estm_test_containers_with(tl2 "~[reads_on]")
estm_test_containers_with(bto "~[commuting]")
estm_test_containers_with(mvto "~[commuting]")
estm_test_containers_with(sgt "~[commuting]")
estm_test_containers_with(pessimistic "~[commuting]~[overlapping]")

# These run on one thread, which gives ThreadSanitizer nothing to find.
if(NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize=thread")
  estm_add_tests(fault LIBRARY estm FOLDERS faults)
  add_test(NAME fault.tl2 COMMAND fault_tests)
  set_tests_properties(fault.tl2 PROPERTIES TIMEOUT ${ESTM_TEST_TIMEOUT} ENVIRONMENT ESTM_TEST_PROTOCOL=tl2)
  estm_add_tests(differential LIBRARY estm FOLDERS differential)
endif()

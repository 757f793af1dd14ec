cmake_minimum_required(VERSION 3.23)

file(READ traits/include/estm/version.hpp estm_version_header)
string(REGEX MATCH "MAJOR ([0-9]+).*MINOR ([0-9]+).*PATCH ([0-9]+)" estm_version_header "${estm_version_header}")
project(estm VERSION ${CMAKE_MATCH_1}.${CMAKE_MATCH_2}.${CMAKE_MATCH_3}
        DESCRIPTION "Software transactional memory with STL-compatible containers" LANGUAGES CXX)

option(ESTM_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(ESTM_BUILD_BENCH "Build the benchmark program" ${PROJECT_IS_TOP_LEVEL})
option(ESTM_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(ESTM_QUICK_BUILD "Merge the sources of each test program, and build the benchmarks only for their checks" OFF)
option(ESTM_WARNINGS_AS_ERRORS "Fail the build on a warning in the project's own code" OFF)
option(ESTM_UNITY_BUILD "Compile the library as one translation unit, which takes less time and gives faster code" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "The build type" FORCE)
endif()

find_package(Threads REQUIRED)
find_package(TBB 2021 REQUIRED CONFIG COMPONENTS tbb tbbmalloc)
find_package(Boost 1.74 REQUIRED CONFIG)

include(GNUInstallDirs)
include(cmake/library.cmake)
include(cmake/quick.cmake)

estm_add_library(estm)
add_library(estm::estm ALIAS estm)

# Optional, and apart: the library itself does not depend on Boost.Fiber.
add_library(estm_fiber INTERFACE)
add_library(estm::fiber ALIAS estm_fiber)
set_target_properties(estm_fiber PROPERTIES EXPORT_NAME fiber)
target_link_libraries(estm_fiber INTERFACE estm Boost::fiber Boost::context)
find_package(Boost 1.74 QUIET CONFIG OPTIONAL_COMPONENTS fiber context)

include(cmake/install.cmake)

# The system's compiled C++ libraries are of no use with another processor or another standard library.
if(CMAKE_CROSSCOMPILING OR CMAKE_CXX_FLAGS MATCHES "-stdlib=")
  set(ESTM_NATIVE_ABI OFF)
else()
  set(ESTM_NATIVE_ABI ON)
endif()

if(ESTM_BUILD_TESTS)
  enable_testing()
  # The seconds after which a test counts as hung. Under qemu the scheduler's tests take eight times as long.
  if(CMAKE_CROSSCOMPILING_EMULATOR)
    set(ESTM_TEST_TIMEOUT 1800)
  else()
    set(ESTM_TEST_TIMEOUT 600)
  endif()
endif()
if(ESTM_BUILD_EXAMPLES)
  add_subdirectory(docs/examples)
endif()
if(ESTM_BUILD_BENCH)
  add_subdirectory(bench)
endif()
if(ESTM_BUILD_TESTS)
  add_subdirectory(test)
endif()

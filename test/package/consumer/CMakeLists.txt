# An outside project. It names neither C++20 nor any dependency of estm.
cmake_minimum_required(VERSION 3.23)
project(consumer LANGUAGES CXX)

set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

if(ESTM_FOLDER)
  add_subdirectory("${ESTM_FOLDER}" estm)
elseif(ESTM_URL)
  include(FetchContent)
  FetchContent_Declare(estm GIT_REPOSITORY "${ESTM_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(estm)
else()
  find_package(estm 1.0 REQUIRED)
endif()

if(ESTM_BUILD_TESTS OR ESTM_BUILD_BENCH OR ESTM_BUILD_EXAMPLES)
  message(FATAL_ERROR "A consumer should get only the library.")
endif()
get_target_property(kind estm::estm TYPE)
if(BUILD_SHARED_LIBS AND NOT kind STREQUAL "SHARED_LIBRARY")
  message(FATAL_ERROR "estm should be a shared library here, but is a ${kind}.")
endif()

add_library(plugin plugin.cpp)
target_link_libraries(plugin PUBLIC estm::estm)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE plugin)

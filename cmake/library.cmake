# The layers, lowest first. A layer includes only from those before it.
set(ESTM_LAYERS traits estm iterators containers)

function(estm_enable_warnings target)
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic -Wconversion -Wshadow
                                             $<$<BOOL:${ESTM_WARNINGS_AS_ERRORS}>:-Werror>)
  endif()
endfunction()

# The arguments after the name go to add_library.
function(estm_add_library target)
  add_library(${target} ${ARGN})
  foreach(layer IN LISTS ESTM_LAYERS)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS "${estm_SOURCE_DIR}/${layer}/src/*.cpp")
    target_sources(${target} PRIVATE ${sources})
    target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${estm_SOURCE_DIR}/${layer}/include>")
  endforeach()
  target_compile_features(${target} PUBLIC cxx_std_20)
  target_link_libraries(${target} PUBLIC Threads::Threads TBB::tbb TBB::tbbmalloc Boost::headers)
  # Inline code calls into all of the library, so a parent project's hidden visibility must not reach it.
  set_target_properties(${target} PROPERTIES
    CXX_VISIBILITY_PRESET default
    POSITION_INDEPENDENT_CODE ON
    VERSION ${estm_VERSION}
    SOVERSION ${estm_VERSION_MAJOR}.${estm_VERSION_MINOR})
  if(ESTM_UNITY_BUILD)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
    target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  endif()
  estm_enable_warnings(${target})
endfunction()

# A copy of the library whose atomics, locks and sleeps go through the tests' scheduler.
function(estm_add_scheduled_library target)
  estm_add_library(${target} STATIC)
  target_include_directories(${target} PUBLIC "${estm_SOURCE_DIR}/test")
  target_compile_definitions(${target} PUBLIC "ESTM_DETAIL_SYNC_HEADER=\"schedule/scheduled_sync.hpp\"")
  target_compile_options(${target} PRIVATE -O1)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endfunction()

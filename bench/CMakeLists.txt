file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(estm_bench ${sources})
target_include_directories(estm_bench PRIVATE .)
target_link_libraries(estm_bench PRIVATE estm::estm)
estm_enable_warnings(estm_bench)

# The applications spend most of their compile time on the same headers.
set_target_properties(estm_bench PROPERTIES UNITY_BUILD ${ESTM_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
set_source_files_properties(
  bank.cpp hashtable.cpp kmeans.cpp lru.cpp vacation.cpp lee/board.cpp lee/lee.cpp tpcc/tpcc.cpp
  harness/comparison.cpp harness/text_file.cpp
  PROPERTIES UNITY_GROUP applications)

# Peers for the map benchmark, where they are to be had. Sanitizers do not understand GCC's transactions.
find_package(absl QUIET CONFIG)
if(absl_FOUND AND ESTM_NATIVE_ABI)
  target_link_libraries(estm_bench PRIVATE absl::btree)
  target_compile_definitions(estm_bench PRIVATE ESTM_BENCH_HAS_ABSEIL)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT CMAKE_CROSSCOMPILING AND NOT CMAKE_CXX_FLAGS MATCHES -fsanitize)
  set_source_files_properties(gnu_tm/tree.cpp PROPERTIES COMPILE_OPTIONS "-fgnu-tm;-O2;-DNDEBUG")
  target_link_libraries(estm_bench PRIVATE itm)
  target_compile_definitions(estm_bench PRIVATE ESTM_BENCH_HAS_GNU_TM)
endif()

# Runs a workload briefly, for the check that it makes of its own result.
function(estm_check_workload name)
  if(ESTM_BUILD_TESTS)
    add_test(NAME bench_${name} COMMAND estm_bench ${name} ${ARGN})
    set_tests_properties(bench_${name} PROPERTIES LABELS bench TIMEOUT 600)
  endif()
endfunction()

estm_check_workload(map --keys 256 --ops 1,10 --spread skewed --mix thirds --seconds 0.02 --rounds 1)
estm_check_workload(hash --keys 256 --seconds 0.02 --rounds 1)
estm_check_workload(strings --keys 256 --seconds 0.02 --rounds 1)
estm_check_workload(vars --objects 1000 --seconds 0.02 --rounds 1)
estm_check_workload(scan --elements 1000 --seconds 0.02 --rounds 1)
estm_check_workload(memory --elements 1000)

set(once --threads 2 --rounds 1)
set(briefly ${once} --seconds 0.03)
set(every_protocol --protocol multiversion,pessimistic,bto,mvto,sgt,norec)
estm_check_workload(lee --side 32 --routes 200 ${once} ${every_protocol})
estm_check_workload(bank --accounts 16 ${briefly} ${every_protocol})
estm_check_workload(boosting --keys 256 ${briefly})
estm_check_workload(lru --lines 4 --ways 4 ${briefly} ${every_protocol})
estm_check_workload(hashtable --slots 32 --updates 60 ${briefly} ${every_protocol})
estm_check_workload(vacation --relations 200 ${briefly} --protocol multiversion,pessimistic,norec)
estm_check_workload(kmeans --points 400 --clusters 4 ${once} --protocol multiversion,mvto,norec)
estm_check_workload(tpcc --warehouses 2 --items 200 --customers 30 --audit 10 --threads 3 --rounds 1 --seconds 0.2
                    --protocol multiversion,pessimistic)

if(ESTM_BUILD_TESTS)
  add_test(NAME bench_input COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/input_test.sh" $<TARGET_FILE:estm_bench>)
  set_tests_properties(bench_input PROPERTIES LABELS bench TIMEOUT 600)
endif()

# The controls: with no case chosen, each file is a correct program.
add_library(estm_misuse_controls OBJECT blocks.cpp containers.cpp first_errors.cpp)
target_link_libraries(estm_misuse_controls PRIVATE estm)
target_compile_options(estm_misuse_controls PRIVATE ${ESTM_TEST_OPTIMIZATION})
estm_share_headers(estm_misuse_controls)
estm_enable_warnings(estm_misuse_controls)

separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS}")
set(includes "$<TARGET_PROPERTY:estm_misuse_controls,INCLUDE_DIRECTORIES>")
set(includes "-I$<JOIN:$<FILTER:${includes},EXCLUDE,^/usr/include$>,$<SEMICOLON>-I>")
list(APPEND flags "${includes}")

# Each public header compiles alone. The two that need more of Boost do so in their own tests.
file(GLOB headers CONFIGURE_DEPENDS "${estm_SOURCE_DIR}/*/include/estm/*.hpp")
list(FILTER headers EXCLUDE REGEX "/(asio|fiber).hpp$")
add_test(NAME headers COMMAND_EXPAND_LISTS
         COMMAND "${CMAKE_CXX_COMPILER}" ${flags} -std=c++20 -fsyntax-only -w -x c++ ${headers})
set_tests_properties(headers PROPERTIES LABELS compile COST 100)

# With the macro `case` defined, `file` must give an error that matches `pattern`.
function(estm_must_not_compile file case pattern)
  string(TOLOWER "compile_fail.${case}" name)
  add_test(NAME ${name} COMMAND_EXPAND_LISTS
           COMMAND "${CMAKE_CXX_COMPILER}" ${flags} -std=c++20 -fsyntax-only -fdiagnostics-color=never -D${case}
                   "${CMAKE_CURRENT_SOURCE_DIR}/${file}")
  set_tests_properties(${name} PROPERTIES LABELS compile ENVIRONMENT LC_ALL=C
                                          PASS_REGULAR_EXPRESSION "error: [^\n]*(${pattern})")
endfunction()

estm_must_not_compile(blocks.cpp RETURN_FROM_BLOCK "return-statement with no value|should return a value")
estm_must_not_compile(blocks.cpp RETURN_VALUE_FROM_BLOCK "an_atomic_block_must_run_to_its_end")
estm_must_not_compile(blocks.cpp RETURN_BRACES_FROM_BLOCK "an_atomic_block_must_run_to_its_end")
estm_must_not_compile(blocks.cpp BREAK_FROM_BLOCK "break'? statement not (with)?in")
estm_must_not_compile(blocks.cpp CONTINUE_FROM_BLOCK "continue'? statement not (with)?in")
estm_must_not_compile(blocks.cpp GOTO_FROM_BLOCK "label 'done'")
estm_must_not_compile(blocks.cpp ESTM_NO_SHORT_MACROS "'ATOMIC_BEGIN'")
estm_must_not_compile(blocks.cpp COPY_VAR "deleted[^\n]*var")
estm_must_not_compile(containers.cpp COPY_CONTAINER "deleted[^\n]*list")
estm_must_not_compile(containers.cpp WRITE_MOVE_ONLY "clones it, and this type cannot be copied")
estm_must_not_compile(containers.cpp POP_MOVE_ONLY "parcel.*remove it with discard")
estm_must_not_compile(containers.cpp ASSIGN_THROUGH_RO_VIEW "read-only|returns a const value")
estm_must_not_compile(containers.cpp PUSH_THROUGH_RO_VIEW "no member named 'push_back'")
estm_must_not_compile(containers.cpp SORT_NESTED_CONTAINERS "deleted[^\n]*(not_a_copy|operator '=')")

# ESTM_NO_SHORT_MACROS must leave the long ones.
set_tests_properties(compile_fail.estm_no_short_macros PROPERTIES
                     FAIL_REGULAR_EXPRESSION "error: [a-z ]*'ESTM_ATOMIC")

# With `case` defined, first_errors.cpp must give a short error that names the mistake and the remedy. Clang is tried too,
# where it is at hand.
find_program(ESTM_CLANG NAMES clang++-19 clang++-20 clang++-21)
function(estm_must_teach case pattern)
  set(own "${CMAKE_CXX_COMPILER}" ${flags})
  set(clang "${ESTM_CLANG}" "${includes}")
  foreach(compiler IN ITEMS own clang)
    if(compiler STREQUAL own OR (ESTM_CLANG AND CMAKE_CXX_COMPILER_ID STREQUAL GNU))
      string(TOLOWER "first_error.${case}.${compiler}" name)
      add_test(NAME ${name} COMMAND_EXPAND_LISTS
               COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/first_error_test.sh" "${pattern}" ${${compiler}} -std=c++20
                       -fsyntax-only -fdiagnostics-color=never -D${case} "${CMAKE_CURRENT_SOURCE_DIR}/first_errors.cpp")
      set_tests_properties(${name} PROPERTIES LABELS message ENVIRONMENT LC_ALL=C)
    endif()
  endforeach()
endfunction()

estm_must_teach(MEMBER_WITHOUT_TX "transaction is missing.*Pass tx first")
estm_must_teach(BLOCK_WITHOUT_PARAMETER "must take the transaction.*estm::transaction& tx")
estm_must_teach(UNMARKED_STRUCT "struct of vars.*is_composed")
estm_must_teach(KEY_WITHOUT_HASH "no hash.*std::hash")
estm_must_teach(KEY_WITHOUT_ORDER "no order.*operator<")
estm_must_teach(WRITE_MOVE_ONLY "cannot be copied.*replace")
estm_must_teach(COROUTINE_AS_BLOCK "must not be a coroutine.*co_await outside")
estm_must_teach(ASYNC_WITHOUT_PARAMETER "must take the transaction.*estm::transaction& tx")

find_program(ESTM_GDB gdb)
if(NOT ESTM_GDB)
  message(STATUS "estm: gdb is missing, so the test of its printers is left out")
  return()
endif()

add_executable(gdb_subject subject.cpp)
target_link_libraries(gdb_subject PRIVATE estm)
# The library may be built without -g, so this program must describe the library's types itself.
target_compile_options(gdb_subject PRIVATE -O0 -g
                       $<IF:$<CXX_COMPILER_ID:GNU>,-femit-class-debug-always,-fstandalone-debug>)
estm_enable_warnings(gdb_subject)

add_test(NAME gdb COMMAND "${ESTM_GDB}" -batch -nx -x "${estm_SOURCE_DIR}/gdb/estm_printers.py"
                          -x "${CMAKE_CURRENT_SOURCE_DIR}/printers_test.py" $<TARGET_FILE:gdb_subject>)
set_tests_properties(gdb PROPERTIES TIMEOUT 120 PASS_REGULAR_EXPRESSION "the printers passed")

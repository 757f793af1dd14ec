# What depends on the process and its build: stacks, cancellation, plugins and flags.
add_library(estm_test_plugin OBJECT plugin/plugin.cpp)
target_compile_options(estm_test_plugin PRIVATE ${ESTM_TEST_OPTIMIZATION})
target_link_libraries(estm_test_plugin PRIVATE estm)
set_target_properties(estm_test_plugin PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
estm_enable_warnings(estm_test_plugin)

# The first uses the program's copy of the library, and the second has its own.
add_library(plugin_sharing MODULE $<TARGET_OBJECTS:estm_test_plugin>)
add_library(plugin_apart MODULE $<TARGET_OBJECTS:estm_test_plugin>)
target_link_libraries(plugin_apart PRIVATE estm)
target_link_options(plugin_apart PRIVATE LINKER:--exclude-libs,ALL)

estm_add_tests(process LIBRARY estm FOLDERS .)
target_link_libraries(process_tests PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(process_tests PROPERTIES ENABLE_EXPORTS ON)
add_dependencies(process_tests plugin_sharing plugin_apart)
target_compile_definitions(process_tests PRIVATE "PLUGIN_SHARING=\"$<TARGET_FILE:plugin_sharing>\""
                                                 "PLUGIN_APART=\"$<TARGET_FILE:plugin_apart>\"")

estm_add_program_test(other_flags programs/other_flags.cpp)
target_compile_definitions(other_flags PRIVATE _GLIBCXX_DEBUG _GLIBCXX_USE_CXX11_ABI=0)
estm_add_program_test(affinity programs/affinity.cpp)

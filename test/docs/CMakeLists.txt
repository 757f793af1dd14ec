# Compiles and runs every ```cpp block of the manual. extract.cmake has the rules for authors.
include(extract.cmake)

file(GLOB pages CONFIGURE_DEPENDS "${estm_SOURCE_DIR}/README.md" "${estm_SOURCE_DIR}/docs/*.md"
     "${estm_SOURCE_DIR}/docs/reference/*.md")
# The sample keeps the extraction itself under test.
list(APPEND pages "${CMAKE_CURRENT_SOURCE_DIR}/sample.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages})

set(includes "")
set(code "")
set(calls "")
foreach(page IN LISTS pages)
  estm_extract_page("${page}")
endforeach()
configure_file(blocks.cpp.in blocks.cpp @ONLY)

add_executable(docs_tests "${CMAKE_CURRENT_BINARY_DIR}/blocks.cpp")
target_link_libraries(docs_tests PRIVATE estm)
estm_enable_warnings(docs_tests)
# An example may name a thing only to show it.
target_compile_options(docs_tests PRIVATE ${ESTM_TEST_OPTIMIZATION} -Wno-unused -Wno-unused-parameter -Wno-shadow
                                          -Werror=return-type $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
add_test(NAME docs COMMAND docs_tests)
set_tests_properties(docs PROPERTIES TIMEOUT 120)

add_test(NAME docs.conflict_tables COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/conflict_tables_test.sh"
                                           "${estm_SOURCE_DIR}")

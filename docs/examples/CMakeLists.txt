add_executable(word_index word_index.cpp)
target_link_libraries(word_index PRIVATE estm::estm)
target_compile_definitions(word_index PRIVATE "ESTM_SOURCE_DIR=\"${estm_SOURCE_DIR}\"")
estm_enable_warnings(word_index)

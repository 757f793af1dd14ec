# The library's templates, instantiated for ./run lint. The link beside this file gives them the full list of checks.
add_library(estm_warnings OBJECT EXCLUDE_FROM_ALL instantiate.cpp)
target_link_libraries(estm_warnings PRIVATE estm)
estm_enable_warnings(estm_warnings)

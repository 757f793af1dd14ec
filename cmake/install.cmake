include(CMakePackageConfigHelpers)

set(estm_package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/estm")

install(TARGETS estm estm_fiber EXPORT estm-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
foreach(layer IN LISTS ESTM_LAYERS)
  install(DIRECTORY "${layer}/include/" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
endforeach()
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")

install(EXPORT estm-targets NAMESPACE estm:: DESTINATION "${estm_package_dir}")
write_basic_package_version_file(estm-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/estm-config.cmake "${PROJECT_BINARY_DIR}/estm-config-version.cmake"
        DESTINATION "${estm_package_dir}")

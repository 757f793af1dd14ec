include(CMakePackageConfigHelpers)

set(estm_package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/estm")

install(TARGETS estm EXPORT estm-targets INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
# It is only a header, so it is installed even where Boost.Fiber is not.
install(TARGETS estm_fiber EXPORT estm-fiber-targets)
foreach(layer IN LISTS ESTM_LAYERS)
  install(DIRECTORY "${layer}/include/" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
endforeach()
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES gdb/estm_printers.py DESTINATION "${CMAKE_INSTALL_DATADIR}/estm")

install(EXPORT estm-targets NAMESPACE estm:: DESTINATION "${estm_package_dir}")
install(EXPORT estm-fiber-targets NAMESPACE estm:: DESTINATION "${estm_package_dir}")
write_basic_package_version_file(estm-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/estm-config.cmake "${PROJECT_BINARY_DIR}/estm-config-version.cmake"
        DESTINATION "${estm_package_dir}")

# Its paths are relative, so that the installed tree can be moved.
file(RELATIVE_PATH estm_prefix_from_pc "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH estm_includedir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
file(RELATIVE_PATH estm_libdir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_FULL_LIBDIR}")
configure_file(cmake/estm.pc.in estm.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/estm.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

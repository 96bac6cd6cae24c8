# `cmake --install`, the CMake package, the man page, and the Debian package.

include(CMakePackageConfigHelpers)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/potters")
write_basic_package_version_file("${PROJECT_BINARY_DIR}/pottersConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)

install(TARGETS potters)
install(TARGETS potters_library EXPORT potters)
install(EXPORT potters NAMESPACE potters:: FILE pottersConfig.cmake DESTINATION "${package_folder}")
install(FILES "${PROJECT_BINARY_DIR}/pottersConfigVersion.cmake" DESTINATION "${package_folder}")
install(DIRECTORY include/potters "${PROJECT_BINARY_DIR}/include/potters" TYPE INCLUDE)
install(DIRECTORY slurm examples DESTINATION "${CMAKE_INSTALL_DATADIR}/potters" USE_SOURCE_PERMISSIONS)
install(DIRECTORY qgis_plugin/potters_processing DESTINATION "${CMAKE_INSTALL_DATADIR}/qgis/python/plugins"
        PATTERN __pycache__ EXCLUDE)
install(PROGRAMS scripts/scaling.py DESTINATION "${CMAKE_INSTALL_DATADIR}/potters/scripts")
install(DIRECTORY scripts/support DESTINATION "${CMAKE_INSTALL_DATADIR}/potters/scripts"
        FILES_MATCHING PATTERN "*.py" PATTERN __pycache__ EXCLUDE)
install(FILES README.md CITATION.cff TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# Made when installing, not when building: a job's environment could make the program wait for other ranks.
install(CODE "execute_process(COMMAND \"$<TARGET_FILE:potters>\" --manual=man
                              OUTPUT_FILE \"${PROJECT_BINARY_DIR}/potters.1\" COMMAND_ERROR_IS_FATAL ANY)")
install(FILES "${PROJECT_BINARY_DIR}/potters.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The potters maintainers" CACHE STRING "The Debian package's maintainer")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Learns classes from a labelled image of another place or year, and fits a Bayesian spatial mixture to the target.")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "openmpi-bin, python3-matplotlib, python3-numpy")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-mpi4py, python3-rioxarray, qgis")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)

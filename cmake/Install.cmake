# Installing and packaging. Every path is relative, so an installation can be moved.
include(CMakePackageConfigHelpers)

install(TARGETS mfcma)
if(mfcma_modules)
    install(TARGETS ${mfcma_modules} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/mfcma)
endif()
install(DIRECTORY include/mfcma TYPE INCLUDE)

if(SKBUILD)
    # A wheel can't hold the links of a versioned library.
    set_property(TARGET mfcma_shared PROPERTY VERSION)
    set_property(TARGET mfcma_shared PROPERTY SOVERSION)
    add_library(mfcma_dlpack MODULE python/dlpack.c)
    target_link_libraries(mfcma_dlpack PRIVATE mfcma_shared)
    set_target_properties(mfcma_dlpack PROPERTIES INSTALL_RPATH $ORIGIN)

    install(TARGETS mfcma_shared mfcma_dlpack LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
    return()
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/mfcma)
install(TARGETS mfcma_shared mfcma_static EXPORT mfcma)
install(EXPORT mfcma NAMESPACE mfcma:: FILE mfcmaConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(mfcmaConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/mfcmaConfigVersion.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH pkgconfig_to_headers ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/mfcma.pc.in mfcma.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/mfcma.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES LICENSE TYPE DOC)

set(CPACK_GENERATOR TGZ DEB)
set(CPACK_PACKAGE_CONTACT "The mfcma authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS libc6)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "liblapack3 | liblapack.so.3")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)

# The installed files, the CMake package and the Debian package.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Interflux)

install(TARGETS interflux_library EXPORT InterfluxTargets)
install(DIRECTORY include/interflux TYPE INCLUDE PATTERN internal EXCLUDE)
install(EXPORT InterfluxTargets NAMESPACE Interflux::
  DESTINATION ${package_folder})

configure_file(source/cmake/InterfluxConfig.cmake.in
  package/InterfluxConfig.cmake @ONLY)
write_basic_package_version_file(package/InterfluxConfigVersion.cmake
  COMPATIBILITY SameMajorVersion)
install(FILES
  ${PROJECT_BINARY_DIR}/package/InterfluxConfig.cmake
  ${PROJECT_BINARY_DIR}/package/InterfluxConfigVersion.cmake
  source/cmake/dependencies.cmake
  DESTINATION ${package_folder})

if(TARGET interflux)
  set_target_properties(interflux PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS interflux)
  install(DIRECTORY prm DESTINATION ${CMAKE_INSTALL_DATADIR}/interflux)
endif()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_NAME interflux)
  set(CPACK_PACKAGE_CONTACT "The Interflux authors")
  set(CPACK_PACKAGE_DESCRIPTION
    "A deal.II library and a program for elliptic interface problems.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  # The library is static, so a program that links it needs the -dev packages.
  # They depend on every shared library that the interflux program loads.
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "libdeal.ii-dev (>= ${DEAL_II_VERSION})" libsuitesparse-dev libmuparser-dev
    libtiff-dev libpng-dev libgmp-dev libmpfr-dev libocct-data-exchange-dev
    libocct-ocaf-dev
    libopenblas0-pthread)
  if(TARGET interflux_python)
    # An extension module suits one minor version of Python.
    math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python3-numpy, "
      "python3 (>= 3.${Python3_VERSION_MINOR}), python3 (<< 3.${next_minor})")
  endif()
  include(CPack)
endif()

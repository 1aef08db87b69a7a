# Finds the libraries that Interflux links. The installed package reads this
# file too, so a user's program gets the same ones.

# Earlier versions lack std::from_chars for floating-point numbers.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU"
    AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 11)
  message(FATAL_ERROR "Interflux needs GCC 11 or later, and "
    "${CMAKE_CXX_COMPILER} is ${CMAKE_CXX_COMPILER_VERSION}.")
endif()

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "Interflux needs deal.II 9.4 or later. Install it "
    "(Debian: libdeal.ii-dev), or pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()
foreach(feature MPI P4EST TRILINOS LAPACK ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "Interflux needs a deal.II that was configured with "
      "DEAL_II_WITH_${feature}=ON. The one in ${DEAL_II_PATH} was not.")
  endif()
endforeach()

# Sets <variable> to a property of deal.II's DEBUG or RELEASE target and of the
# targets that it links. These exist from deal.II 9.5 on. Linking them as they
# are would leave no way to drop a library.
function(interflux_deal_ii_property variable flavor property)
  set(values "")
  set(targets ${DEAL_II_TARGET_${flavor}})
  while(targets)
    list(POP_FRONT targets target)
    get_target_property(own ${target} ${property})
    get_target_property(linked ${target} INTERFACE_LINK_LIBRARIES)
    foreach(value IN LISTS own)
      if(value AND NOT TARGET ${value})
        list(APPEND values ${value})
      endif()
    endforeach()
    foreach(library IN LISTS linked)
      if(TARGET ${library})
        list(APPEND targets ${library})
      endif()
    endforeach()
  endwhile()
  set(${variable} ${values} PARENT_SCOPE)
endfunction()

# Give later versions the variables that deal.II 9.4 sets itself.
if(DEAL_II_VERSION VERSION_GREATER_EQUAL 9.5)
  foreach(flavor IN LISTS DEAL_II_BUILD_TYPES)
    interflux_deal_ii_property(DEAL_II_INCLUDE_DIRS ${flavor}
      INTERFACE_INCLUDE_DIRECTORIES)
    interflux_deal_ii_property(DEAL_II_DEFINITIONS_${flavor} ${flavor}
      INTERFACE_COMPILE_DEFINITIONS)
    interflux_deal_ii_property(DEAL_II_OPTIONS_${flavor} ${flavor}
      INTERFACE_COMPILE_OPTIONS)
    interflux_deal_ii_property(DEAL_II_LIBRARIES_${flavor} ${flavor}
      INTERFACE_LINK_LIBRARIES)
    get_target_property(deal_ii_library ${DEAL_II_TARGET_${flavor}} LOCATION)
    list(PREPEND DEAL_II_LIBRARIES_${flavor} ${deal_ii_library})
  endforeach()
endif()

set(INTERFLUX_OTHER_INCLUDES "")
set(INTERFLUX_OTHER_LIBRARIES ${CMAKE_DL_LIBS})

# A library's headers are needed only to compile Interflux itself.
macro(interflux_find name header package)
  find_library(INTERFLUX_${name}_LIBRARY ${name})
  if(NOT INTERFLUX_${name}_LIBRARY)
    message(FATAL_ERROR "Interflux needs lib${name} (Debian: ${package}).")
  endif()
  list(APPEND INTERFLUX_OTHER_LIBRARIES ${INTERFLUX_${name}_LIBRARY})
  if(NOT INTERFLUX_IS_INSTALLED)
    interflux_find_header(${name} ${header} ${package})
  endif()
endmacro()

macro(interflux_find_header name header package)
  find_path(INTERFLUX_${name}_INCLUDE ${header}
    HINTS ${DEAL_II_INCLUDE_DIRS} PATH_SUFFIXES suitesparse opencascade trilinos)
  if(NOT INTERFLUX_${name}_INCLUDE)
    message(FATAL_ERROR "Interflux needs ${header} (Debian: ${package}).")
  endif()
  list(APPEND INTERFLUX_OTHER_INCLUDES ${INTERFLUX_${name}_INCLUDE})
endmacro()

# Stops unless the numbers that <pattern> finds in the header's lines make up
# at least the version <minimum>.
function(interflux_require_version name header pattern minimum)
  find_file(INTERFLUX_${name}_VERSION_FILE ${header}
    HINTS ${INTERFLUX_${name}_INCLUDE})
  file(STRINGS ${INTERFLUX_${name}_VERSION_FILE} lines REGEX "${pattern}")
  list(TRANSFORM lines REPLACE ".*${pattern}.*" "\\1")
  list(JOIN lines . version)
  if(version VERSION_LESS minimum)
    message(FATAL_ERROR "Interflux needs ${name} ${minimum} or later, and "
      "${INTERFLUX_${name}_VERSION_FILE} is of version ${version}.")
  endif()
endfunction()

interflux_find(cholmod cholmod.h libsuitesparse-dev)
interflux_find(suitesparseconfig SuiteSparse_config.h libsuitesparse-dev)
interflux_find(muparser muParser.h libmuparser-dev)
interflux_find(tiff tiffio.h libtiff-dev)
interflux_find(png png.h libpng-dev)
interflux_find(mpfr mpfr.h libmpfr-dev)
interflux_find(gmp gmp.h libgmp-dev)

# OpenCASCADE 7.8 gathered each file format into one toolkit.
find_library(INTERFLUX_TKDESTEP_LIBRARY TKDESTEP)
if(INTERFLUX_TKDESTEP_LIBRARY)
  set(format_toolkits TKDESTEP TKDEIGES)
else()
  set(format_toolkits TKXDESTEP TKSTEP TKSTEPBase TKIGES)
endif()
foreach(toolkit IN LISTS format_toolkits ITEMS TKXSBase TKXCAF TKLCAF TKMesh
    TKShHealing TKTopAlgo TKBRep TKGeomBase TKG3d TKMath TKernel)
  interflux_find(${toolkit} STEPCAFControl_Reader.hxx libocct-data-exchange-dev)
endforeach()

if(NOT INTERFLUX_IS_INSTALLED)
  interflux_require_version(TKernel Standard_Version.hxx
    "define OCC_VERSION_COMPLETE +.([0-9.]+)" 7.6)
  # Recent versions of deal.II accept a Trilinos without these packages.
  interflux_find_header(epetra Epetra_CrsMatrix.h libtrilinos-epetra-dev)
  interflux_find_header(amesos Amesos.h libtrilinos-amesos-dev)
  interflux_find_header(ml ml_MultiLevelPreconditioner.h libtrilinos-ml-dev)
  interflux_find_header(cgal CGAL/version.h libcgal-dev)
  interflux_find_header(json nlohmann/json.hpp nlohmann-json3-dev)

  # libtiff's error handlers for a single file came with 4.5. The other
  # minimums are the oldest versions that are tested.
  interflux_require_version(tiff tiffvers.h "LIBTIFF, Version ([0-9.]+)" 4.5)
  interflux_require_version(png png.h "define PNG_LIBPNG_VER_STRING .([0-9.]+)"
    1.6)
  interflux_require_version(cgal CGAL/version.h "define CGAL_VERSION ([0-9.]+)"
    5.5)
  interflux_require_version(muparser muParserDef.h
    "ParserVersion = [^0-9]*([0-9.]+)" 2.3)
endif()

# Defines Interflux::dependencies_<flavor>, for deal.II's DEBUG or RELEASE
# library. deal.II brings MPI, p4est, Trilinos, TBB, BLAS, LAPACK and zlib.
function(interflux_import_dependencies flavor)
  set(target Interflux::dependencies_${flavor})
  if(TARGET ${target})
    return()
  endif()
  if(NOT flavor IN_LIST DEAL_II_BUILD_TYPES)
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} has no ${flavor} "
      "library. Choose the other CMAKE_BUILD_TYPE.")
  endif()

  # Of deal.II's flags, only those that decide the layout of its classes are
  # binding. Its -g and -funroll-all-loops would double the compile time.
  separate_arguments(flags UNIX_COMMAND
    "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${flavor}}")
  list(APPEND flags ${DEAL_II_OPTIONS_${flavor}})
  list(FILTER flags INCLUDE REGEX "^-(m|D|pthread$|fopenmp$|std=)")
  list(FILTER flags EXCLUDE REGEX "FORTIFY|std=.*\\+\\+1[147]")
  separate_arguments(link_flags UNIX_COMMAND "${DEAL_II_LINKER_FLAGS}")
  list(FILTER link_flags EXCLUDE REGEX "^-(rdynamic|fuse-ld)")

  # GSL's slow cblas_* functions would take the place of OpenBLAS's.
  set(libraries ${DEAL_II_LIBRARIES_${flavor}} ${INTERFLUX_OTHER_LIBRARIES})
  list(FILTER libraries EXCLUDE REGEX "libgslcblas\\.so")

  add_library(${target} INTERFACE IMPORTED GLOBAL)
  target_compile_features(${target} INTERFACE cxx_std_17)
  target_compile_options(${target} INTERFACE ${flags})
  target_compile_definitions(${target} INTERFACE
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavor}}
    ${DEAL_II_DEFINITIONS} ${DEAL_II_DEFINITIONS_${flavor}})
  foreach(folder IN LISTS DEAL_II_INCLUDE_DIRS INTERFLUX_OTHER_INCLUDES)
    if(EXISTS ${folder})
      target_include_directories(${target} INTERFACE ${folder})
    endif()
  endforeach()
  target_link_libraries(${target} INTERFACE ${libraries})
  target_link_options(${target} INTERFACE ${link_flags})
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    # Each shared library that is loaded costs start-up time.
    target_link_options(${target} INTERFACE LINKER:--as-needed)
  endif()
endfunction()

# Finds the libraries that Interflux links. The installed package reads this
# file too, so a user's program gets the same ones.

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
    HINTS ${DEAL_II_INCLUDE_DIRS} PATH_SUFFIXES suitesparse)
  if(NOT INTERFLUX_${name}_INCLUDE)
    message(FATAL_ERROR "Interflux needs ${header} (Debian: ${package}).")
  endif()
  list(APPEND INTERFLUX_OTHER_INCLUDES ${INTERFLUX_${name}_INCLUDE})
endmacro()

interflux_find(cholmod cholmod.h libsuitesparse-dev)
interflux_find(suitesparseconfig SuiteSparse_config.h libsuitesparse-dev)
interflux_find(muparser muParser.h libmuparser-dev)
interflux_find(tiff tiffio.h libtiff-dev)
interflux_find(png png.h libpng-dev)
interflux_find(assimp assimp/Importer.hpp libassimp-dev)
interflux_find(mpfr mpfr.h libmpfr-dev)
interflux_find(gmp gmp.h libgmp-dev)
if(NOT INTERFLUX_IS_INSTALLED)
  interflux_find_header(cgal CGAL/version.h libcgal-dev)
  interflux_find_header(json nlohmann/json.hpp nlohmann-json3-dev)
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

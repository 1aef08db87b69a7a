# How the library and the program are compiled. These are functions because the
# tests build both a second time, against deal.II's debug library.

include(CheckLinkerFlag)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/source/*.cc)
set(command_line_source ${PROJECT_SOURCE_DIR}/source/application/command_line.cc)
set(main_source ${PROJECT_SOURCE_DIR}/source/main.cc)
set(cgal_sources ${PROJECT_SOURCE_DIR}/source/geometry/solids/facet_tree.cc
  ${PROJECT_SOURCE_DIR}/source/import/solids/facet_polygon.cc)
file(GLOB cad_sources CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/source/import/solids/cad_*.cc)
list(REMOVE_ITEM library_sources ${command_line_source} ${main_source})
list(FILTER library_sources EXCLUDE REGEX "/source/python/[a-z_]+\\.cc$")

find_program(INTERFLUX_CCACHE ccache)
if(INTERFLUX_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Without the sloppiness, ccache skips whatever uses a precompiled header.
  # Without the other two, it spends four seconds a file on reading that header.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env
    CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_INODECACHE=1 CCACHE_DEPEND=1
    ${INTERFLUX_CCACHE})
endif()

# The default linker takes several times as long over deal.II's symbols.
foreach(linker lld gold)
  check_linker_flag(CXX -fuse-ld=${linker} INTERFLUX_HAS_${linker})
  if(INTERFLUX_HAS_${linker})
    add_link_options(-fuse-ld=${linker})
    break()
  endif()
endforeach()

# Gives a target the project's own flags. They are the same for all targets of
# a flavor, which lets them share one precompiled header.
function(interflux_set_flags target flavor)
  set_target_properties(${target} PROPERTIES CXX_STANDARD 17
    CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON INTERFLUX_FLAVOR ${flavor})
  target_compile_definitions(${target} PRIVATE
    INTERFLUX_VERSION="${PROJECT_VERSION}")
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Woverloaded-virtual -Wno-psabi
    -fopenmp-simd -fno-math-errno -fno-semantic-interposition)
  if(flavor STREQUAL "DEBUG")
    target_compile_options(${target} PRIVATE -O0 -UNDEBUG)
  else()
    target_compile_options(${target} PRIVATE -O2)
  endif()
  if(INTERFLUX_WARNINGS_AS_ERRORS)
    target_compile_options(${target} PRIVATE -Werror)
  endif()
  if(INTERFLUX_SANITIZERS)
    target_compile_options(${target} PRIVATE -O1 -g1 -fno-omit-frame-pointer
      -fsanitize=${INTERFLUX_SANITIZERS} -fno-sanitize-recover=all)
    target_link_options(${target} PUBLIC -fsanitize=${INTERFLUX_SANITIZERS})
  endif()
endfunction()

# Most of a file's compile time goes into templates that its neighbours need too.
function(interflux_unite target)
  if(NOT INTERFLUX_UNITY)
    return()
  endif()
  set_target_properties(${target} PROPERTIES
    UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes an included source file's private types for a header's.
  target_compile_options(${target} PRIVATE
    $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    # The files for scans see a namespace whose names the others have too.
    if(source MATCHES "/([a-z]+)/(scan_)?[a-z_]+\\.cc$")
      set_source_files_properties(${source} PROPERTIES
        UNITY_GROUP ${CMAKE_MATCH_1}${CMAKE_MATCH_2})
    endif()
  endforeach()
endfunction()

# Makes an object library that is compiled like `library` and links it.
function(interflux_add_objects target library)
  add_library(${target} OBJECT ${ARGN})
  get_target_property(flavor ${library} INTERFLUX_FLAVOR)
  interflux_set_flags(${target} ${flavor})
  target_link_libraries(${target} PUBLIC ${library})
  if(INTERFLUX_PRECOMPILE)
    target_precompile_headers(${target} REUSE_FROM ${library})
  endif()
endfunction()

function(interflux_add_library target flavor)
  interflux_import_dependencies(${flavor})
  add_library(${target} STATIC ${library_sources})
  interflux_set_flags(${target} ${flavor})
  target_include_directories(${target} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PUBLIC Interflux::dependencies_${flavor})
  if(INTERFLUX_PRECOMPILE)
    target_precompile_headers(${target} PRIVATE
      ${PROJECT_SOURCE_DIR}/source/cmake/precompiled.h)
  endif()
  # CGAL's interval arithmetic changes the rounding mode.
  set_source_files_properties(${cgal_sources} PROPERTIES
    COMPILE_OPTIONS -frounding-math SKIP_PRECOMPILE_HEADERS ON
    SKIP_UNITY_BUILD_INCLUSION ON)
  interflux_unite(${target})
  # OpenCASCADE's headers define macros, such as Handle, that others must not see.
  set_source_files_properties(${cad_sources} PROPERTIES UNITY_GROUP cad)
endfunction()

# The loader searches the libraries in turn for each symbol. deal.II brings
# OpenCASCADE and Gmsh, which bind half of all symbols at the start, and whose
# usual place is far down the list. Moving them up saves a sixth of the loading.
function(interflux_load_first target library)
  get_target_property(flavor ${library} INTERFLUX_FLAVOR)
  set(first ${DEAL_II_LIBRARIES_${flavor}})
  list(FILTER first INCLUDE REGEX "/lib(deal[._][iI][iI]|TK|gmsh)[^/]*\\.so[.0-9]*$")
  if(first AND CMAKE_SYSTEM_NAME STREQUAL "Linux")
    list(REMOVE_DUPLICATES first)
    list(JOIN first , first)
    target_link_libraries(${target} PRIVATE
      -Wl,--push-state,--no-as-needed,${first},--pop-state)
  endif()
endfunction()

# Makes the program, and <target>_application, which reads its command line.
function(interflux_add_program target library)
  find_path(INTERFLUX_CLI11_INCLUDE CLI/CLI.hpp)
  if(NOT INTERFLUX_CLI11_INCLUDE)
    message(FATAL_ERROR "The program needs CLI11 (Debian: libcli11-dev).")
  endif()
  interflux_add_objects(${target}_application ${library} ${command_line_source})
  interflux_add_objects(${target}_main ${library} ${main_source})
  target_include_directories(${target}_application SYSTEM PUBLIC
    ${INTERFLUX_CLI11_INCLUDE})
  target_link_libraries(${target}_main PUBLIC ${target}_application)
  add_executable(${target})
  interflux_load_first(${target} ${library})
  target_link_libraries(${target} PRIVATE ${target}_main ${target}_application)
endfunction()

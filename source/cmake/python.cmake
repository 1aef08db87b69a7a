# The Python package: the files of source/python/interflux, and the extension
# module _core beside them, in python/interflux of the build folder.

# Debian's Python is the one that its NumPy and its mpi4py are for.
if(NOT Python3_EXECUTABLE AND EXISTS /usr/bin/python3)
  set(Python3_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python3 3.10 QUIET COMPONENTS Interpreter Development.Module)
find_path(INTERFLUX_PYBIND11_INCLUDE pybind11/pybind11.h)
if(Python3_FOUND AND INTERFLUX_PYBIND11_INCLUDE AND PROJECT_IS_TOP_LEVEL)
  set(can_bind ON)
endif()
option(INTERFLUX_PYTHON "Build the Python module" ${can_bind})
if(NOT INTERFLUX_PYTHON)
  return()
endif()
if(NOT Python3_FOUND OR NOT INTERFLUX_PYBIND11_INCLUDE)
  message(FATAL_ERROR "The Python module needs the headers of Python 3.10 and of "
    "pybind11 (Debian: python3-dev, pybind11-dev).")
endif()

set(python_source ${PROJECT_SOURCE_DIR}/source/python)
set(python_package ${PROJECT_BINARY_DIR}/python/interflux)

file(GLOB binding_sources CONFIGURE_DEPENDS ${python_source}/*.cc)
Python3_add_library(interflux_python MODULE WITH_SOABI)
target_sources(interflux_python PRIVATE ${binding_sources})
interflux_set_flags(interflux_python ${INTERFLUX_FLAVOR})
interflux_unite(interflux_python)
set_target_properties(interflux_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${python_package}
  CXX_VISIBILITY_PRESET hidden INSTALL_RPATH_USE_LINK_PATH ON)
target_include_directories(interflux_python SYSTEM PRIVATE
  ${INTERFLUX_PYBIND11_INCLUDE})
interflux_load_first(interflux_python interflux_library)
target_link_libraries(interflux_python PRIVATE interflux_library)
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Calls within the library then need no look-up, as in the program.
  target_link_options(interflux_python PRIVATE LINKER:-Bsymbolic-functions)
endif()

file(GLOB python_files CONFIGURE_DEPENDS RELATIVE ${python_source}/interflux
  ${python_source}/interflux/*.py ${python_source}/interflux/*.pyi
  ${python_source}/interflux/py.typed)
foreach(file IN LISTS python_files)
  configure_file(${python_source}/interflux/${file} ${python_package}/${file}
    COPYONLY)
endforeach()

set(INTERFLUX_PYTHON_DIRECTORY lib/python3/dist-packages CACHE STRING
  "Where the Python package is installed, relative to the prefix")
list(TRANSFORM python_files PREPEND ${python_source}/interflux/)
# Whoever has built only the program can still install it.
install(FILES ${python_files} DESTINATION ${INTERFLUX_PYTHON_DIRECTORY}/interflux)
install(TARGETS interflux_python OPTIONAL
  LIBRARY DESTINATION ${INTERFLUX_PYTHON_DIRECTORY}/interflux)

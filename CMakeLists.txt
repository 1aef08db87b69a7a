cmake_minimum_required(VERSION 3.21)
project(Interflux VERSION 1.0.0 LANGUAGES CXX
  DESCRIPTION "Accurate fluxes on both sides of a material interface")

if(PROJECT_IS_TOP_LEVEL)
  find_package(GTest QUIET)
  set(can_test ${GTest_FOUND})
endif()
option(INTERFLUX_TESTS "Build the tests" ${can_test})
option(INTERFLUX_DEBUG_TESTS
  "Build the program once more, against deal.II's debug library, and test it"
  OFF)
option(INTERFLUX_PROGRAM "Build the interflux program" ${PROJECT_IS_TOP_LEVEL})
option(INTERFLUX_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
option(INTERFLUX_PRECOMPILE "Precompile deal.II's headers" ON)
option(INTERFLUX_UNITY "Compile each folder of source files as one unit" ON)
set(INTERFLUX_SANITIZERS "" CACHE STRING
  "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
if(CMAKE_BUILD_TYPE STREQUAL "Debug")
  set(INTERFLUX_FLAVOR DEBUG)
else()
  set(INTERFLUX_FLAVOR RELEASE)
endif()

include(GNUInstallDirs)
include(source/cmake/dependencies.cmake)
include(source/cmake/targets.cmake)

interflux_add_library(interflux_library ${INTERFLUX_FLAVOR})
add_library(Interflux::interflux ALIAS interflux_library)
set_target_properties(interflux_library PROPERTIES
  OUTPUT_NAME interflux EXPORT_NAME interflux)

if(INTERFLUX_PROGRAM)
  interflux_add_program(interflux interflux_library)
endif()

include(source/cmake/python.cmake)
include(source/cmake/package.cmake)

if(INTERFLUX_TESTS AND INTERFLUX_PROGRAM)
  enable_testing()
  add_subdirectory(tests)
endif()

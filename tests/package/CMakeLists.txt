# A user's project. It takes Interflux from an installation, or with
# -DREPOSITORY=URL from git.

cmake_minimum_required(VERSION 3.21)
project(slabs LANGUAGES CXX)

add_executable(slabs slabs.cc)
target_link_libraries(slabs Interflux::interflux)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(Interflux GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(Interflux)
else()
  find_package(Interflux 1.0 REQUIRED)

  # No installed header may need one that is not installed.
  get_target_property(folder Interflux::interflux INTERFACE_INCLUDE_DIRECTORIES)
  file(GLOB_RECURSE headers RELATIVE ${folder} ${folder}/interflux/*.h)
  list(TRANSFORM headers REPLACE ".+" "#include <\\0>")
  list(JOIN headers "\n" text)
  file(CONFIGURE OUTPUT headers.cc CONTENT "${text}\n")
  target_sources(slabs PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/headers.cc)
endif()

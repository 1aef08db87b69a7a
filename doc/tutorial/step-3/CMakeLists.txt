cmake_minimum_required(VERSION 3.21)
project(step-3 LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Interflux 1.0 REQUIRED)

add_executable(step-3 step-3.cc)
target_link_libraries(step-3 Interflux::interflux)

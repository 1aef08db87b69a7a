cmake_minimum_required(VERSION 3.21)
project(step-4 LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(Interflux 1.0 REQUIRED)

add_executable(step-4 step-4.cc)
target_link_libraries(step-4 Interflux::interflux)

find_package(GTest REQUIRED)

file(GLOB unit_sources CONFIGURE_DEPENDS */*.cc)
list(FILTER unit_sources EXCLUDE REGEX "/tests/(benchmarks|package)/")
interflux_add_objects(unit_test_objects interflux_library main.cc ${unit_sources})
set_source_files_properties(${unit_sources} PROPERTIES
  COMPILE_DEFINITIONS INTERFLUX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_executable(unit_tests)
target_link_libraries(unit_tests PRIVATE unit_test_objects GTest::gtest
  $<TARGET_NAME_IF_EXISTS:interflux_application>)

find_package(GTest REQUIRED)
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)

# Open MPI is to accept a container's root and more ranks than cores, and tests
# that run side by side must not all be bound to the first core.
set(environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
  OMPI_MCA_hwloc_base_binding_policy=none PYTHONDONTWRITEBYTECODE=1
  # Open MPI 5 has other names for these.
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  PRTE_MCA_hwloc_default_binding_policy=none
  # MPI keeps memory until the process ends.
  ASAN_OPTIONS=detect_leaks=0)
set(launcher ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG})
set(timeout 600)

function(interflux_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "${environment}" TIMEOUT ${timeout})
endfunction()

# Unit tests: one program, in which ctest looks for suites when it starts.

file(GLOB unit_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
  */*.cc)
list(FILTER unit_sources EXCLUDE REGEX "^(benchmarks|package)/")
interflux_add_objects(unit_test_objects interflux_library main.cc ${unit_sources})
target_link_libraries(unit_test_objects PUBLIC GTest::gtest)
# The tests build their own CAD files.
foreach(toolkit IN ITEMS TKOffset TKFillet TKBO TKPrim)
  find_library(INTERFLUX_${toolkit}_LIBRARY ${toolkit} REQUIRED)
  target_link_libraries(unit_test_objects PUBLIC ${INTERFLUX_${toolkit}_LIBRARY})
endforeach()
set_source_files_properties(${unit_sources} PROPERTIES
  COMPILE_DEFINITIONS INTERFLUX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
add_executable(unit_tests)
target_link_libraries(unit_tests PRIVATE unit_test_objects
  interflux_application)
configure_file(${PROJECT_SOURCE_DIR}/source/cmake/list_suites.cmake.in
  list_suites.cmake @ONLY)
set_property(DIRECTORY PROPERTY TEST_INCLUDE_FILES
  ${CMAKE_CURRENT_BINARY_DIR}/list_suites.cmake)

# The path for processors without 512-bit vectors.
interflux_test(blas-only ${CMAKE_COMMAND} -E env INTERFLUX_BLAS_ONLY=1
  $<TARGET_FILE:unit_tests> --gtest_filter=Dense.*)

# Regression tests: name.prm beside name[.mpirun=N][.debug].output.

function(interflux_check name program ranks)
  list(JOIN launcher " " launcher)
  interflux_test(${name} Python3::Interpreter
    ${CMAKE_CURRENT_SOURCE_DIR}/regression/check.py ${ARGN}
    --program $<TARGET_FILE:${program}> --launcher ${launcher} --ranks ${ranks}
    --folder ${name})
  # A rank that shares its core with another test waits for it at every message.
  list(GET ARGN -1 expectations)
  file(STRINGS ${expectations} parallel_runs REGEX "^run on [0-9]+ ranks")
  if(parallel_runs AND ranks EQUAL 1)
    set(ranks 2)
  endif()
  set_tests_properties(${name} PROPERTIES PROCESSORS ${ranks})
endfunction()

if(INTERFLUX_FLAVOR STREQUAL "DEBUG")
  add_executable(interflux_debug ALIAS interflux)
elseif(INTERFLUX_DEBUG_TESTS)
  interflux_add_library(interflux_debug_library DEBUG)
  interflux_add_program(interflux_debug interflux_debug_library)
endif()

file(GLOB expected_files CONFIGURE_DEPENDS regression/*.output)
foreach(expected IN LISTS expected_files)
  cmake_path(GET expected STEM stem)
  cmake_path(GET expected STEM LAST_ONLY variant)
  set(ranks 1)
  if(variant MATCHES "\\.mpirun=([0-9]+)")
    set(ranks ${CMAKE_MATCH_1})
  endif()
  set(program interflux)
  if(variant MATCHES "\\.debug")
    set(program interflux_debug)
  endif()
  if(TARGET ${program})
    interflux_check(regression/${variant} ${program} ${ranks}
      ${CMAKE_CURRENT_SOURCE_DIR}/regression/${stem}.prm ${expected})
  endif()
endforeach()

interflux_test(harness Python3::Interpreter
  ${CMAKE_CURRENT_SOURCE_DIR}/regression/test_expectations.py)

# Bodies in a uniform field, against references that the test computes.

execute_process(COMMAND ${Python3_EXECUTABLE} -c "import numpy, scipy, tifffile"
  RESULT_VARIABLE lacks_modules ERROR_QUIET)
find_program(INTERFLUX_NUMPY_PYTHON python3 PATHS /usr/bin NO_DEFAULT_PATH)
set(python
  $<IF:$<BOOL:${lacks_modules}>,${INTERFLUX_NUMPY_PYTHON},${Python3_EXECUTABLE}>)
foreach(study IN ITEMS reference fixed tips refined automatic spheroids)
  interflux_test(physical/${study} ${python}
    ${CMAKE_CURRENT_SOURCE_DIR}/physical/check.py ${study}
    --program $<TARGET_FILE:interflux>)
endforeach()

# Images on their own grids, against exact solutions and limits.

list(JOIN launcher " " launcher_line)
foreach(study IN ITEMS Accuracy Formats Layers Topology Rounding Parallel Input)
  interflux_test(scans/${study} ${python}
    ${CMAKE_CURRENT_SOURCE_DIR}/scans/check.py ${study}
    --program $<TARGET_FILE:interflux> --launcher ${launcher_line})
endforeach()
set_tests_properties(scans/Parallel PROPERTIES PROCESSORS 2)

# Time, laws of u, axial symmetry, data and estimates, against exact solutions.

foreach(study IN ITEMS Answers Axial Contrasts Convergence Data Derivatives
    Electrodes Estimates Fronts Layers Loops Machines Nonlinear OpenSpace Series
    Sheets Transient)
  interflux_test(physics/${study} ${python}
    ${CMAKE_CURRENT_SOURCE_DIR}/physics/check.py ${study}
    --program $<TARGET_FILE:interflux> --launcher ${launcher_line})
endforeach()
set_tests_properties(physics/Answers physics/Series physics/Transient
  PROPERTIES PROCESSORS 2)
if(INTERFLUX_SANITIZERS)
  set_property(TEST scans/Input physics/Machines APPEND PROPERTY ENVIRONMENT
    SANITIZED=1)
endif()

# Parts from files, named surfaces and powers, against exact solutions.

foreach(study IN ITEMS Parts Surfaces)
  interflux_test(parts/${study} ${python}
    ${CMAKE_CURRENT_SOURCE_DIR}/physics/check.py ${study}
    --program $<TARGET_FILE:interflux> --launcher ${launcher_line})
  set_tests_properties(parts/${study} PROPERTIES PROCESSORS 2)
endforeach()

# The Python module, its examples and its packages.

if(TARGET interflux_python AND NOT INTERFLUX_SANITIZERS)
  foreach(study IN ITEMS cases images scans scan_laws scan_time process packages)
    interflux_test(python/${study} ${CMAKE_COMMAND} -E env
      PYTHONPATH=${PROJECT_BINARY_DIR}/python MPLBACKEND=agg
      INTERFLUX_BUILD_DIR=${PROJECT_BINARY_DIR} "INTERFLUX_LAUNCHER=${launcher_line}"
      ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/python/${study}.py)
  endforeach()
  set_tests_properties(python/process PROPERTIES PROCESSORS 2)
  # pip calls the build, and CPack installs from it.
  set_tests_properties(python/packages PROPERTIES RUN_SERIAL ON)
endif()

# The examples give the answers in their headers, and every other file that
# comes with the program is valid.

file(GLOB parameter_files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/prm
  ${PROJECT_SOURCE_DIR}/prm/*/*.prm)
foreach(file IN LISTS parameter_files)
  cmake_path(REMOVE_EXTENSION file LAST_ONLY OUTPUT_VARIABLE name)
  if(name MATCHES "^examples/")
    interflux_check(${name} interflux 1 ${PROJECT_SOURCE_DIR}/prm/${file})
  else()
    interflux_test(validate/${name} interflux ${PROJECT_SOURCE_DIR}/prm/${file}
      --validate)
  endif()
endforeach()

# Projects of their own, built against an installed copy.

set(prefix ${CMAKE_CURRENT_BINARY_DIR}/installed)
interflux_test(package/remove ${CMAKE_COMMAND} -E rm -rf ${prefix})
interflux_test(package/install ${CMAKE_COMMAND}
  --install ${PROJECT_BINARY_DIR} --prefix ${prefix})
set_tests_properties(package/remove package/install PROPERTIES
  FIXTURES_SETUP installed)
set_tests_properties(package/install PROPERTIES DEPENDS package/remove)

interflux_test(package/program ${prefix}/${CMAKE_INSTALL_BINDIR}/interflux
  ${prefix}/${CMAKE_INSTALL_DATADIR}/interflux/prm/verification/circle.prm
  --output package/program)
set_tests_properties(package/program PROPERTIES FIXTURES_REQUIRED installed)

function(interflux_test_project name folder program)
  interflux_test(${name} ${CMAKE_CTEST_COMMAND}
    --build-and-test ${folder} ${CMAKE_CURRENT_BINARY_DIR}/${name}
    --build-generator ${CMAKE_GENERATOR} --build-noclean
    --build-options -DCMAKE_PREFIX_PATH=${prefix}
      -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
      -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}
    --test-command ${program})
  set_tests_properties(${name} PROPERTIES FIXTURES_REQUIRED installed)
endfunction()

interflux_test_project(package/library ${CMAKE_CURRENT_SOURCE_DIR}/package slabs)

file(GLOB steps CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/doc/tutorial/*/step-*.cc)
foreach(source IN LISTS steps)
  cmake_path(GET source STEM step)
  cmake_path(GET source PARENT_PATH folder)
  interflux_test_project(tutorial/${step} ${folder} ${step})
endforeach()

# The benchmark command builds its baseline when it needs it.

add_executable(staircase_baseline EXCLUDE_FROM_ALL
  benchmarks/staircase_baseline.cc)
interflux_set_flags(staircase_baseline RELEASE)
target_compile_options(staircase_baseline PRIVATE -O3 -march=native)

add_executable(poisson_baseline EXCLUDE_FROM_ALL benchmarks/poisson_baseline.cc)
interflux_set_flags(poisson_baseline ${INTERFLUX_FLAVOR})
target_link_libraries(poisson_baseline PRIVATE
  Interflux::dependencies_${INTERFLUX_FLAVOR})

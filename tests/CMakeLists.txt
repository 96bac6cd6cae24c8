find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)

# Suites whose names start with Mpi run on several ranks; the rest run once.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS "*_test.cpp" "support/*.cpp")
add_executable(potters_tests ${sources})
target_include_directories(potters_tests PRIVATE .)
target_compile_options(potters_tests PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(potters_tests PRIVATE potters_settings ${POTTERS_LIBRARY_OBJECTS} GTest::gtest rapidcheck MPI::MPI_CXX)
set_target_properties(potters_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 0)

foreach(half IN ITEMS 0 1)  # One for each of CI's cores.
  add_test(NAME units_${half} COMMAND potters_tests --gtest_filter=-Mpi*)
  set_tests_properties(units_${half} PROPERTIES TIMEOUT 600 ENVIRONMENT "GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${half}")
endforeach()
execute_process(COMMAND ${MPIEXEC_EXECUTABLE} --version OUTPUT_VARIABLE launcher ERROR_QUIET)
if(NOT launcher MATCHES "HYDRA")  # MPICH's needs no leave to start more ranks than cores.
  set(launch_flags --oversubscribe --bind-to none --mca mpi_yield_when_idle 1)
endif()
foreach(ranks IN ITEMS 1 2 3 4 7)
  add_test(NAME ranks_${ranks}
           COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} ${launch_flags} $<TARGET_FILE:potters_tests> --gtest_filter=Mpi*)
  set_tests_properties(ranks_${ranks} PROPERTIES TIMEOUT 300 PROCESSORS ${ranks} ENVIRONMENT
    "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMP_WAIT_POLICY=passive;LSAN_OPTIONS=detect_leaks=0")
endforeach()

if(NOT POTTERS_SANITIZE)
  # Preloaded into the program, it makes the file system misbehave.
  add_library(potters_faults MODULE preload/faults.cpp)
  target_link_libraries(potters_faults PRIVATE ${CMAKE_DL_LIBS})
  set_target_properties(potters_faults PROPERTIES CXX_VISIBILITY_PRESET default UNITY_BUILD OFF)

  find_package(benchmark REQUIRED)
  add_executable(potters_benchmark method/lattice/sweep_benchmark.cpp)
  target_link_libraries(potters_benchmark PRIVATE potters_settings ${POTTERS_LIBRARY_OBJECTS} benchmark::benchmark)
endif()

# One object library a folder. Each is given only the outside libraries that it alone may touch.
set(folder_objects)
function(potters_folder folder)
  file(GLOB sources CONFIGURE_DEPENDS "${folder}/*.cpp")
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(potters_${folder} OBJECT ${sources})
  target_link_libraries(potters_${folder} PRIVATE potters_settings ${ARGN})
  set_target_properties(potters_${folder} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  set(folder_objects ${folder_objects} potters_${folder} PARENT_SCOPE)
endfunction()

potters_folder(core ICU::uc PkgConfig::xxHash PkgConfig::ISAL)
potters_folder(model PkgConfig::NLopt)
potters_folder(grid)
potters_folder(kernel hwy::hwy)
potters_folder(parallel MPI::MPI_CXX OpenMP::OpenMP_CXX)
potters_folder(files)
potters_folder(net CURL::libcurl)
potters_folder(options)
potters_folder(geo GDAL::GDAL)
potters_folder(labels)
potters_folder(storage HDF5::HDF5 MPI::MPI_CXX)
potters_folder(sampling)
potters_folder(features)
potters_folder(zones)
potters_folder(evidence)
potters_folder(lattice)
potters_folder(adaptation)
potters_folder(guidance)
potters_folder(mapping)
potters_folder(imagery)
potters_folder(training)
potters_folder(evaluation)
potters_folder(delivery)
potters_folder(planning)
potters_folder(jobs)
set(library_objects ${folder_objects})

# clang-tidy spends most of its time on the headers that the folders have in common, so it gets the same sources in a few
# large units. They are never built, and take the folders' place in compile_commands.json.
if(CMAKE_UNITY_BUILD)
  add_library(potters_merged OBJECT EXCLUDE_FROM_ALL)
  set_target_properties(potters_merged PROPERTIES UNITY_BUILD_BATCH_SIZE 56
    UNITY_BUILD_CODE_BEFORE_INCLUDE "#pragma GCC diagnostic ignored \"-Wshadow\"")  # It would cross folders.
  set(merged_folders ${library_objects})
  list(REMOVE_ITEM merged_folders potters_kernel)  # Highway compiles its files once for each instruction set.
  foreach(folder IN LISTS merged_folders)
    get_target_property(sources ${folder} SOURCES)
    get_target_property(libraries ${folder} LINK_LIBRARIES)
    target_sources(potters_merged PRIVATE ${sources})
    target_link_libraries(potters_merged PRIVATE ${libraries})
    set_target_properties(${folder} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endforeach()
endif()
set(POTTERS_LIBRARY_OBJECTS ${library_objects} PARENT_SCOPE)
potters_folder(cli CLI11::CLI11 tomlplusplus::tomlplusplus)

# The program holds all of its code, so it runs wherever it is copied.
add_executable(potters cli/main.cpp)
target_link_libraries(potters PRIVATE potters_settings ${folder_objects})
set_target_properties(potters PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# The library exports only what include/potters declares, and its users need none of our dependencies' headers.
add_library(potters_library SHARED)
target_link_libraries(potters_library PRIVATE ${library_objects})
target_include_directories(potters_library INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(potters_library INTERFACE cxx_std_20)
set_target_properties(potters_library PROPERTIES
  OUTPUT_NAME potters EXPORT_NAME potters VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# Only loops over pixels repay full optimisation; for the rest it would double the time of a build.
foreach(folder IN ITEMS files net options storage mapping planning jobs cli)
  target_compile_options(potters_${folder} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
foreach(folder IN ITEMS model labels adaptation guidance imagery training evaluation delivery)
  target_compile_options(potters_${folder} PRIVATE $<$<CONFIG:Release>:-O2>)
endforeach()

# `potters plan` writes job scripts that stand alone, so it holds the text that the scripts in slurm/ share.
file(READ "${PROJECT_SOURCE_DIR}/slurm/steps.sh" SLURM_STEPS)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/slurm/steps.sh")
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/generated/slurm_steps.inc" CONTENT "R\"bash(@SLURM_STEPS@)bash\"\n" @ONLY)
target_include_directories(potters_settings INTERFACE "${PROJECT_BINARY_DIR}/generated")

# The kernel keeps vectors in arrays, so it needs instruction sets whose vectors have a fixed size.
target_compile_definitions(potters_kernel PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
set_source_files_properties(kernel/sweep.cpp kernel/affine.cpp kernel/probabilities.cpp kernel/peak.cpp
  kernel/densities.cpp kernel/planes.cpp kernel/trees.cpp kernel/start.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# One object library for each folder, or for a few small ones. Each gets only the outside libraries that it may touch.
set(folder_objects)
function(potters_unit name folders)
  list(TRANSFORM folders APPEND "/*.cpp")
  file(GLOB sources CONFIGURE_DEPENDS ${folders})
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(potters_${name} OBJECT ${sources})
  target_link_libraries(potters_${name} PRIVATE potters_settings ${ARGN})
  set_target_properties(potters_${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  set(folder_objects ${folder_objects} potters_${name} PARENT_SCOPE)
endfunction()

potters_unit(core base/core ICU::uc PkgConfig::xxHash PkgConfig::ISAL)
potters_unit(grid "base/grid;base/pipeline")
potters_unit(parallel base/parallel MPI::MPI_CXX OpenMP::OpenMP_CXX hwy::hwy)
potters_unit(files "base/files;base/net" CURL::libcurl OpenSSL::Crypto)

potters_unit(geo "geo/bands;geo/legend;geo/gdal;geo/vectors;geo/output;geo/rasters" GDAL::GDAL)
potters_unit(imagery geo/imagery)
potters_unit(labels geo/labels)

potters_unit(model "base/numerics;method/model;method/records" PkgConfig::NLopt)
potters_unit(kernel method/kernel hwy::hwy)
potters_unit(storage method/storage HDF5::HDF5 MPI::MPI_CXX)
potters_unit(features "method/features;method/sampling")
potters_unit(zones method/zones)
potters_unit(lattice method/lattice)
potters_unit(evidence "method/evidence;method/forest")
potters_unit(adaptation method/adaptation)
potters_unit(guidance "method/guidance;method/prior;method/layers;method/rules")
potters_unit(stages "method/stages;method/series")
potters_unit(training method/training)

potters_unit(products "products/maps;products/pages;products/suggestions;products/assessment;products/report")
potters_unit(delivery "products/delivery;products/publication;products/series;products/audit")

potters_unit(options "app/options;app/registry")
potters_unit(planning app/planning)
potters_unit(jobs app/jobs)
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
potters_unit(cli app/cli CLI11::CLI11 tomlplusplus::tomlplusplus)

# The program holds all of its code, so it runs wherever it is copied.
add_executable(potters app/cli/main.cpp)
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
foreach(folder IN ITEMS options storage planning jobs cli)
  target_compile_options(potters_${folder} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
foreach(folder IN ITEMS files model labels adaptation guidance stages imagery training products delivery)
  target_compile_options(potters_${folder} PRIVATE $<$<CONFIG:Release>:-O2>
    $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fvect-cost-model=dynamic>)  # Or hardly a loop is vectorised.
endforeach()

# `potters plan` writes job scripts that stand alone, so it holds the text that the scripts in slurm/ share.
file(READ "${PROJECT_SOURCE_DIR}/slurm/steps.sh" SLURM_STEPS)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/slurm/steps.sh")
file(CONFIGURE OUTPUT "${PROJECT_BINARY_DIR}/generated/slurm_steps.inc" CONTENT "R\"bash(@SLURM_STEPS@)bash\"\n" @ONLY)
target_include_directories(potters_settings INTERFACE "${PROJECT_BINARY_DIR}/generated")

# The kernel keeps vectors in arrays, so it needs instruction sets whose vectors have a fixed size.
target_compile_definitions(potters_settings INTERFACE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
foreach(name IN ITEMS sweep evidence_sweep affine probabilities peak densities rare_gaps blending texture trees start)
  set_source_files_properties(method/kernel/${name}.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endforeach()

# What every target of this project is compiled with.

add_library(potters_settings INTERFACE)
target_include_directories(potters_settings INTERFACE
  "${PROJECT_SOURCE_DIR}/src" "${PROJECT_SOURCE_DIR}/include" "${PROJECT_BINARY_DIR}/include")
target_link_libraries(potters_settings INTERFACE Eigen3::Eigen fmt::fmt nlohmann_json::nlohmann_json)

# Bit-identical results need Eigen to stay on one thread, and the compiler not to fuse operations in one copy of a
# loop but not in another. The last two flags change no result and let loops with comparisons be vectorised.
target_compile_definitions(potters_settings INTERFACE EIGEN_DONT_PARALLELIZE)
target_compile_options(potters_settings INTERFACE -ffp-contract=off -fno-math-errno -fno-trapping-math)

# Messages name a file from the project's root, so that ccache serves every clone.
target_compile_options(potters_settings INTERFACE "-ffile-prefix-map=${PROJECT_SOURCE_DIR}/=")

target_compile_options(potters_settings INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers)
if(POTTERS_WERROR)
  target_compile_options(potters_settings INTERFACE -Werror)
endif()

if(POTTERS_SANITIZE)
  # UBSan's messages would take 40 MB and a third of the build's time, so it traps, and ASan prints the stack.
  add_compile_options(-Og -fsanitize=address,undefined -fsanitize-undefined-trap-on-error -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

# The package appears in <build>/python, and holds all of its code, as the program does.
set(package "${PROJECT_BINARY_DIR}/python/potters")

pybind11_add_module(potters_python MODULE NO_EXTRAS module.cpp)
target_link_libraries(potters_python PRIVATE potters_settings ${POTTERS_LIBRARY_OBJECTS} )
target_compile_options(potters_python PRIVATE -O0)  # It only passes arguments on.
set_target_properties(potters_python PROPERTIES OUTPUT_NAME _potters LIBRARY_OUTPUT_DIRECTORY "${package}" UNITY_BUILD OFF)

file(GLOB files CONFIGURE_DEPENDS potters/*.py potters/*.pyi potters/py.typed)
file(MAKE_DIRECTORY "${package}")
foreach(file IN LISTS files)
  configure_file("${file}" "${package}/" COPYONLY)
endforeach()

set(POTTERS_PYTHON_FOLDER "lib/python3/dist-packages" CACHE STRING "Where the package is installed, under the prefix")
install(TARGETS potters_python DESTINATION "${POTTERS_PYTHON_FOLDER}/potters" COMPONENT python)
install(FILES ${files} DESTINATION "${POTTERS_PYTHON_FOLDER}/potters" COMPONENT python)

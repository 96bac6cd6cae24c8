cmake_minimum_required(VERSION 3.21)
project(potters VERSION 0.1.0 DESCRIPTION "Land-cover maps with uncertainty from unlabelled imagery" LANGUAGES C CXX)

option(POTTERS_TESTS "Build the tests and the benchmarks" OFF)
option(POTTERS_PYTHON "Build the Python package, if pybind11 is there" ON)
option(POTTERS_WERROR "Treat warnings as errors" OFF)
option(POTTERS_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

# Most of a file's time goes on the same headers, so compiling each folder as one unit is several times as quick.
option(CMAKE_UNITY_BUILD "Compile each folder as one unit" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)  # Libraries from a cluster's modules are found without loading them.
include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Settings.cmake)
configure_file(cmake/version.hpp.in include/potters/version.hpp)

add_subdirectory(src)
if(NOT POTTERS_SANITIZE)
  if(pybind11_FOUND)
    add_subdirectory(python)
  endif()
  include(cmake/Install.cmake)
endif()
if(POTTERS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

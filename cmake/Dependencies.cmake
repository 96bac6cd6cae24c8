# Everything comes from the system: Debian's packages, environment.yml or a cluster's modules. Nothing is downloaded.

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(OpenMP REQUIRED COMPONENTS CXX)

set(HDF5_PREFER_PARALLEL ON)  # Either kind serves. On Debian, this is the one that GDAL and h5py do not use too.
find_package(HDF5 1.10.7 REQUIRED COMPONENTS C)

find_package(GDAL 3.6 REQUIRED)
find_package(CURL 7.66 REQUIRED)
find_package(OpenSSL 1.1 REQUIRED COMPONENTS Crypto)
find_package(Eigen3 REQUIRED NO_MODULE)  # Asking for a version would reject the later major ones.
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "potters needs Eigen 3.4 or later, and found ${Eigen3_VERSION}.")
endif()
find_package(fmt REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(ICU REQUIRED COMPONENTS uc)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(CLI11 2.1 REQUIRED)
find_package(tomlplusplus 3 REQUIRED)

find_package(PkgConfig REQUIRED)
pkg_check_modules(NLopt REQUIRED IMPORTED_TARGET nlopt)
pkg_check_modules(xxHash REQUIRED IMPORTED_TARGET libxxhash>=0.8)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal>=2.28)

if(POTTERS_PYTHON)
  find_package(Python 3.9 COMPONENTS Interpreter Development.Module)
  if(Python_FOUND)
    find_package(pybind11 2.10 CONFIG)
  endif()
endif()

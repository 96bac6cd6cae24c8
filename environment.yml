# All that builds and runs potters and its Python package, without root. docs/cluster.md says how, and which versions
# were tried.
name: potters
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The tools
  - c-compiler
  - cxx-compiler
  - cmake
  - make
  - pkg-config
  # The libraries
  - openmpi
  - hdf5
  - libgdal-core
  - libcurl
  - openssl
  - eigen
  - fmt
  - libhwy
  - icu
  - nlohmann_json
  - cli11
  - tomlplusplus
  - nlopt
  - xxhash
  - isa-l
  # The Python package
  - python
  - pybind11
  - numpy
  - matplotlib-base
  - mpi4py
  - rioxarray
  - geopandas-base
  - pyogrio
  # The tests and the scripts
  - gtest
  - rapidcheck
  - benchmark
  - gdal
  - h5py
  - scipy
  - scikit-learn
  - pytest
  - pytest-xdist

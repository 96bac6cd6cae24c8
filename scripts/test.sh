#!/bin/bash
# Installs what is missing, then builds, lints and runs every test, and most of them again under the sanitizers.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

stage() { echo "== $1 (at $SECONDS s)"; }
run_tests() {
  local folder=$1
  shift
  ctest --test-dir "$folder" --output-on-failure --parallel 2
  POTTERS=$PWD/$folder/potters /usr/bin/python3 -m pytest -q -n 2 --dist loadgroup "$@"
}

install_packages "${STUDY_PACKAGES[@]}" python3-pytest python3-pytest-xdist python3-h5py python3-xarray python3-zarr python3-netcdf4 \
  python3-rioxarray python3-mpi4py python3-pip clang-format clang-tidy \
  libomp-dev shellcheck flake8 mypy slurmctld slurmd slurm-client munge libpmix-dev chromium man-db dpkg-dev file git

stage Building
build build -DPOTTERS_TESTS=ON -DPOTTERS_WERROR=ON
stage Linting
scripts/lint.sh
stage Testing
run_tests build

stage "Building with AddressSanitizer and UBSan"
build build/sanitized -DPOTTERS_TESTS=ON -DPOTTERS_SANITIZE=ON -DCMAKE_BUILD_TYPE=Sanitized
stage "Testing with them"
export ASAN_OPTIONS=allocator_may_return_null=1:handle_sigill=1
export LSAN_OPTIONS="suppressions='$PWD/tests/support/leaks.supp':print_suppressions=0"
run_tests build/sanitized -m 'not release'
stage Done

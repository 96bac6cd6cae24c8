#!/bin/bash
# Installs what is missing, then builds, lints and runs every test.
# With --quick it only brings the build up to date and runs the tests that are not marked `slow` or `release`.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"
[[ $# == 0 || $* == --quick ]] || {
  echo "usage: $0 [--quick]" >&2
  exit 2
}

stage() { echo "== $1 (at $SECONDS s)"; }

install_packages "${STUDY_PACKAGES[@]}" ccache python3-pytest python3-pytest-xdist python3-xarray python3-zarr \
  python3-netcdf4 python3-rioxarray python3-geopandas python3-mpi4py pybind11-dev python3-dev
(($# > 0)) || install_packages clang-format clang-tidy libomp-dev shellcheck flake8 mypy slurmctld slurmd slurm-client \
  munge libpmix-dev chromium poppler-utils man-db dpkg-dev file git python3-pip iproute2 strace time

stage Building
build build --preset dev
if (($# > 0)); then
  run_tests build -m 'not release and not slow'
  stage Done
  exit
fi
stage Linting
scripts/lint.sh
stage Testing
run_tests build
stage Done

#!/bin/bash
# Builds with today's libraries, those of environment.yml, and runs the quick tests of the code that calls them.
# It needs micromamba, which it does not install.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"
command -v micromamba >/dev/null || {
  echo "$0: needs micromamba on the PATH" >&2
  exit 2
}

# The libraries are taken afresh each month, and when the list changes.
environment=$CACHE/current
wanted=$(date +%Y-%m && cat environment.yml)
if [[ $(cat "$environment/wanted" 2>/dev/null) != "$wanted" ]]; then
  rm -rf "$environment" build/current
  micromamba create --yes --quiet --prefix "$environment" --file environment.yml
  echo "$wanted" >"$environment/wanted"
fi
within() { micromamba run --prefix "$environment" env PROJ_NETWORK=OFF "$@"; }

use_ccache
within cmake -S . -B build/current -DPOTTERS_TESTS=ON -DPOTTERS_WERROR=ON >/dev/null
within cmake --build build/current --parallel "$JOBS"
# The numerics meet another compiler, Highway and Eigen in the unit tests. The rest meet the libraries named here.
within ctest --test-dir build/current --output-on-failure --parallel 2
callers=(
  tests/geo tests/products/delivery # GDAL, PROJ and curl
  tests/method/storage              # HDF5
  tests/app/cli                     # CLI11 and toml++
  tests/app/jobs/test_main_job.py   # Open MPI
  tests/python                      # pybind11 and NumPy
)
POTTERS=$PWD/build/current/potters within python -m pytest -q -n "$WORKERS" --dist loadgroup \
  -m 'not slow and (not release or current)' "${callers[@]}"

#!/bin/bash
# Builds with today's libraries, those of environment.yml, and runs the quick tests there with rasters in parts.
# It needs micromamba, which it does not install.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"
command -v micromamba >/dev/null || {
  echo "$0: needs micromamba on the PATH" >&2
  exit 2
}

folder=$PWD/build/current
if ! cmp -s environment.yml "$folder/environment.yml"; then
  rm -rf "$folder"
  micromamba create --yes --quiet --prefix "$folder/environment" --file environment.yml
  cp environment.yml "$folder"
fi
within() { micromamba run --prefix "$folder/environment" env PROJ_NETWORK=OFF "$@"; }

within cmake -S . -B "$folder/build" -DPOTTERS_TESTS=ON -DPOTTERS_WERROR=ON >/dev/null
within cmake --build "$folder/build" --parallel "$(($(nproc) < 8 ? $(nproc) : 8))"
within ctest --test-dir "$folder/build" --output-on-failure --parallel 2
POTTERS=$folder/build/potters within python -m pytest -q -n 2 --dist loadgroup -m 'not slow and (not release or current)'

# shellcheck shell=bash
# What the shell scripts share. They source it, and then run in the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."

BUILD_PACKAGES=(g++ cmake ninja-build pkg-config openmpi-bin libopenmpi-dev libhdf5-openmpi-dev libgdal-dev
  libeigen3-dev libfmt-dev libhwy-dev libcli11-dev nlohmann-json3-dev libtomlplusplus-dev libnlopt-dev
  libicu-dev libxxhash-dev libisal-dev libcurl4-gnutls-dev libssl-dev pybind11-dev python3-dev python3-numpy)
# shellcheck disable=SC2034 # For the scripts that source this file.
STUDY_PACKAGES=(libgtest-dev librapidcheck-dev libbenchmark-dev python3-gdal python3-numpy python3-scipy python3-sklearn
  python3-matplotlib python3-h5py)

# What a fresh clone need not make again. Objects go to ccache's own folder, and are found from a clone at any path.
# shellcheck disable=SC2034
CACHE=${XDG_CACHE_HOME:-$HOME/.cache}/potters
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
use_ccache() { ! command -v ccache >/dev/null || export CMAKE_CXX_COMPILER_LAUNCHER=ccache; }

# A folder's unit can take 2 GB to compile, so no more than eight run at once.
JOBS=$(($(nproc) < 8 ? $(nproc) : 8))

# Installs those of the Debian packages that are missing, as root or through sudo.
install_packages() {
  local missing=() as_root=() package
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  if ! command -v apt-get >/dev/null || ! command -v "${as_root[0]:-apt-get}" >/dev/null; then
    echo "Cannot install here, so going on without: ${missing[*]}" >&2
    return 0
  fi
  echo "Installing ${missing[*]}"
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure FOLDER [CMake options]. The libraries are installed only if CMake cannot find them, so that a cluster's
# modules are used as they are.
configure() {
  local folder=$1
  shift
  use_ccache
  if [[ -f $folder/CMakeCache.txt ]] || command -v cmake >/dev/null; then
    cmake -S . -B "$folder" "$@" >/dev/null 2>&1 && return
  fi
  install_packages "${BUILD_PACKAGES[@]}"
  rm -f "$folder/CMakeCache.txt"
  cmake -S . -B "$folder" "$@" >/dev/null
}

# build FOLDER [CMake options]
build() {
  configure "$@"
  cmake --build "$1" --parallel "$JOBS"
}

# Tests spend a fifth of their time waiting for launchers and servers, so two cores have room for three workers.
WORKERS=3

# run_tests FOLDER [pytest options]
run_tests() {
  local folder=$1
  shift
  ctest --test-dir "$folder" --output-on-failure --parallel 2
  POTTERS=$PWD/$folder/potters /usr/bin/python3 -m pytest -q -n "$WORKERS" --dist loadgroup "$@"
}

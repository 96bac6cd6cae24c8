#!/bin/bash
# Installs the peers, builds, and prints the tables of docs/performance.md. Options go to scripts/benchmark.py.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

install_packages "${STUDY_PACKAGES[@]}" grass-core otb-bin libopenblas0-pthread
build build -DPOTTERS_TESTS=ON >/dev/null
scripts/benchmark.py "$@"

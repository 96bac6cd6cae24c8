#!/bin/bash
# Installs QGIS, and tests the Processing provider in it.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

install_packages "${STUDY_PACKAGES[@]}" python3-pytest python3-pytest-xdist qgis python3-qgis qgis-providers xvfb xauth
command -v qgis_process >/dev/null # Or the tests would skip.
configure build --preset dev
cmake --build build --parallel "$JOBS" --target potters
POTTERS=$PWD/build/potters /usr/bin/python3 -m pytest -q -n 2 tests/project/test_qgis.py

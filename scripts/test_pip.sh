#!/bin/bash
# Builds the Python package from its sources with pip, as a user does, and maps a simulated scene with it.
# It comes after test.sh, which installs the libraries and builds the simulator.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

work=$(mktemp -d)
# A fresh folder, but beside `build` and with its flags, so that ccache has the objects.
objects=$(mktemp -d "$PWD/build-pip.XXXXXX")
trap 'rm -rf "$work" "$objects"' EXIT
use_ccache
env -u POTTERS_BUILD CMAKE_ARGS=-DPOTTERS_WERROR=ON /usr/bin/python3 -m pip install --quiet --no-index --no-deps \
  --config-settings "build-dir=$objects" --target "$work/site" .
build/potters simulate --out "$work" --size 150x110 --separation 3 --quiet
cd "$work" || exit
PYTHONPATH=site /usr/bin/python3 - <<'END'
import potters
assert "/site/potters/" in potters.__file__, potters.__file__
found = potters.train("external.tif", "external_labels.tif").segment("target.tif").assess("target_labels.tif")
assert found.overall_accuracy > 0.9, found.overall_accuracy
END

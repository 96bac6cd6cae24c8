#!/bin/bash
# Installs what is missing, builds build/potters, and maps a simulated scene.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

build build
scene=build/quickstart
build/potters simulate --out $scene --size 512x384 --classes 7 --new-classes 2 --seed 3
build/potters run --external $scene/external.tif --labels $scene/external_labels.tif --target $scene/target.tif \
  --out $scene/map
echo "Open $scene/map/report.html in a browser, or $scene/map/classes.tif in QGIS."

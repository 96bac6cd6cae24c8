#!/bin/bash
# The paper's case study; see README.md beside this file.
#   examples/glensaugh/run.sh LABELS CLASS_FIELD FOLDER
# $POTTERS is the program, and $STAC_URL another catalogue than Earth Search.
set -euo pipefail
if (($# != 3)); then
  echo "usage: $0 LABELS CLASS_FIELD FOLDER" >&2
  exit 2
fi
here=$(dirname "$0")
potters=${POTTERS:-potters}
labels=$1 field=$2 folder=$3

for region in england glensaugh; do
  [[ -f $folder/$region.tif ]] && continue
  "$potters" search --config "$here/$region.toml" ${STAC_URL:+--url "$STAC_URL"} \
    --download "$folder/$region" --out "$folder/$region.json"
  "$potters" composite --config "$here/$region.toml" --items "$folder/$region.json" --out "$folder/$region.tif"
done
"$potters" run --config "$here/model.toml" --external "$folder/england.tif" --labels "$labels" --label-field "$field" \
  --target "$folder/glensaugh.tif" --out "$folder/map"

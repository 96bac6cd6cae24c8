#!/usr/bin/python3
"""Maps the east of a Landsat scene from labels of its west, then improves the map with 100 points of the east.

    PYTHONPATH=build/python examples/carolina.py SCENES carolina.png

SCENES holds carolina_west.tif, carolina_east.tif and their labels; docs/accuracy.md says where they come from.
"""

import sys
from pathlib import Path

import rioxarray
from matplotlib.figure import Figure

import potters

LEGEND = {
    1: ("Developed", "#c0392b"),
    2: ("Agriculture", "#e0c060"),
    3: ("Herbaceous", "#b5d66b"),
    4: ("Shrubland", "#a58bc4"),
    5: ("Forest", "#2e7d32"),
    6: ("Water", "#2f6fd0"),
    7: ("Sediment", "#d9b99b"),
}

scenes, picture = Path(sys.argv[1]), sys.argv[2]
west, labels, east, truth = (
    rioxarray.open_rasterio(scenes / f"carolina_{name}.tif") for name in ("west", "west_labels", "east", "east_labels")
)

model = potters.train(west, labels, legend=LEGEND)
first = model.segment(east)
print(first.verdict)

# Here the truth stands in for someone who looks at each place.
points = first.suggest(100)
points = points.labelled([code or None for code in truth.values[0, points.rows, points.columns]])
second = model.segment(east, target_labels=points)
truth.values[0, points.rows, points.columns] = 0  # The second map has seen these.
for name, result in (("no points", first), ("100 points", second)):
    print(f"accuracy with {name}: {result.assess(truth).overall_accuracy:.1%}")

figure = Figure(figsize=(11, 5.2), layout="constrained")
image, classes, confidence = figure.subplots(1, 3, subplot_kw={"xticks": [], "yticks": []})
colours = east.isel(band=[2, 1, 0])
colours = colours.where(colours != east.rio.nodata)
low, high = colours.quantile([0.02, 0.98], ("y", "x"))
image.imshow(((colours - low) / (high - low)).clip(0, 1).fillna(1).transpose("y", "x", "band") ** 0.7)
image.set_title("Landsat 7, with no labels")
second.plot(ax=classes).set_title("Its map, after 100 points")
second.plot("confidence", ax=confidence).set_title("The chance of being right")
figure.savefig(picture, dpi=90, metadata={"Software": None})

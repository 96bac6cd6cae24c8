#!/usr/bin/python3
"""Draws the README's picture, docs/simulated.png, from a run on a simulated scene."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from support import rasters
from support.program import ROOT, potters, summary
from support.rasters import Array
from support.scoring import Scene, transfer


def in_colour(image: Path) -> Array:
    bands = np.moveaxis(rasters.read(image)[:3], 0, -1)
    low, high = np.percentile(bands, [2, 98], axis=(0, 1))
    return np.asarray(np.clip((bands - low) / (high - low), 0, 1))


def draw(work: Path) -> Figure:
    potters("simulate", "--out", work, *"--size 200x200 --classes 5 --new-classes 2 --separation 2.5 --seed 3".split())
    external, target = Scene(work / "external.tif"), Scene(work / "target.tif")
    out = transfer(external, target, work / "map")
    classes = summary(out)["classes"]
    palette = np.array([to_rgb("black"), *(to_rgb(entry["colour"]) for entry in classes)])
    new = sum(entry["new"] for entry in classes)

    figure = Figure(figsize=(11, 2.9), layout="constrained")
    panels = {
        "Labels of another place": palette[rasters.read(external.labels)],
        "The target, with no labels": in_colour(target.image),
        f"Its map, with {new} new classes": palette[rasters.read(out / "classes.tif")],
        "Confidence": rasters.read_scaled(out / "confidence.tif"),
    }
    for axes, (title, picture) in zip(figure.subplots(1, len(panels)), panels.items()):
        shown = axes.imshow(picture, vmin=0.5, vmax=1, interpolation="nearest")
        axes.set(title=title, xticks=[], yticks=[])
    figure.colorbar(shown, extend="min")
    return figure


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        draw(Path(folder)).savefig(ROOT / "docs" / "simulated.png", dpi=85, metadata={"Software": None})

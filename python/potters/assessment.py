"""A map against the truth."""

import json
from typing import Any

import numpy as np

from . import _plots
from ._frames import records_frame
from ._jobs import Job


class Assessment:
    """`figures` is what `potters assess --json` prints, and `str()` gives the tables."""

    def __init__(self, figures: str, text: str) -> None:
        self.figures: dict[str, Any] = json.loads(figures)
        self.overall_accuracy: float = self.figures["overall_accuracy"]
        self.macro_f1: float = self.figures["macro_f1"]
        self.kappa: float = self.figures["kappa"]
        self.confusion = np.array(self.figures["confusion"])  #: True classes are rows.
        self._text = text

    def __repr__(self) -> str:
        return self._text

    @property
    def table(self) -> Any:
        """Each class's figures, as a data frame."""
        return records_frame(self.figures["classes"])

    def plot(self, ax: Any = None) -> Any:
        """Draws the confusion matrix, and returns the axes."""
        return _plots.confusion(ax, self.confusion, [entry["name"] for entry in self.figures["classes"]])


def assess(classes: object, truth: object, *, comm: Any = None, **options: object) -> Assessment:
    """Compares a `Map`, or any path or array of class codes, with the truth, as `potters assess` does."""
    job = Job("assess", comm, options)
    rasters = getattr(classes, "_rasters", None)
    if rasters is None:
        job.add("map", "classes", classes)
    else:
        job.options["map"] = [f"{job.add_folder(rasters)}/classes.tif".encode()]
    job.add("truth", "truth", truth, are_labels=True)
    with job.running() as call:
        return Assessment(*call.assess())

"""Places to label, and their labels."""

import csv
import dataclasses
import re
from pathlib import Path
from typing import Any, Optional, Sequence, Union

import numpy as np

from . import _plots, _potters
from ._sources import Values
from .errors import InputError

Label = Union[str, int, None]
ABSENT = ("", "none", "nan", "<na>")


@dataclasses.dataclass(frozen=True, eq=False)
class Points:
    """Pixels of a map, from `Map.suggest`. Once `labelled`, they serve as `target_labels` or as `truth`."""

    rows: Values
    columns: Values
    x: Values  #: Of the pixels' centres, in the map's CRS.
    y: Values
    guesses: list[str]
    confidence: Values
    reasons: list[str]
    labels: Optional[list[Label]]
    _grid: _potters.Array = dataclasses.field(repr=False)
    _codes: dict[str, int] = dataclasses.field(repr=False)
    strata: Optional[list[str]] = None  #: Of a random sample, as are the weights: the pixels that each stands for.
    weights: Optional[Values] = None

    def __len__(self) -> int:
        return len(self.rows)

    def labelled(self, labels: Sequence[Label]) -> "Points":
        """With a class's name or code for each point, or None where you cannot tell. A new name adds a class."""
        if len(labels) != len(self):
            raise InputError(f"labels: has {len(labels)} entries for {len(self)} points")
        return dataclasses.replace(self, labels=list(getattr(labels, "values", labels)))

    def to_frame(self) -> Any:
        """As a GeoDataFrame, whose column `class` can be filled in. It then serves as labels or as truth."""
        import geopandas

        places = geopandas.points_from_xy(self.x, self.y)
        return geopandas.GeoDataFrame(self._attributes(), geometry=places, crs=self._grid.crs or None)

    def _attributes(self) -> dict[str, Any]:
        labels = self.labels or [None] * len(self)
        design = {} if self.weights is None else {"stratum": self.strata, "weight": self.weights}
        guesses = {"guess": self.guesses, "confidence": self.confidence} if any(self.guesses) else {}
        return {"class": labels, **guesses, "reason": self.reasons, **design, "id": np.arange(len(self)) + 1}

    def _require_labels(self, name: str) -> list[Label]:
        if self.labels is None:
            raise InputError(f"{name}: the points have no labels yet; pass points.labelled([...])")
        return self.labels

    def to_table(self, name: str, stem: Path) -> Path:
        """The labels with their design as a CSV file, for the argument `name`."""
        labels = ["" if _potters.label_key(str(label)) in ABSENT else label for label in self._require_labels(name)]
        columns: dict[str, Any] = {"x": self.x, "y": self.y, **self._attributes(), "class": labels}
        with stem.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values())])
        if self._grid.crs:
            stem.with_suffix(".prj").write_text(self._grid.crs, encoding="utf-8")
        return stem.with_suffix(".csv")

    def plot(self, ax: Any = None) -> Any:
        """Numbered markers, for the axes that `Map.plot` returns."""
        return _plots.markers(ax, self.x, self.y)

    def to_array(self, name: str) -> _potters.Array:
        """The labels as a raster, for the argument `name`."""
        values = np.full(self._grid.values.shape, np.nan, np.float32)
        labels = self._require_labels(name)
        keys = [_potters.label_key(str(label)) for label in labels]
        known = {key: int(key) for key in keys if re.fullmatch(r"-?[0-9]+", key)}
        known.update({_potters.label_key(text): code for text, code in self._codes.items()})
        free = max([0, *known.values()]) + 1
        names: dict[int, str] = {}
        for row, column, label, key in zip(self.rows, self.columns, labels, keys):
            if key in ABSENT and key not in known:
                continue
            values[0, row, column] = code = known.setdefault(key, free + len(names))
            if key != str(code):
                names[code] = str(label).strip()
        array = _potters.Array(values)
        array.nodata, array.transform, array.crs = np.nan, self._grid.transform, self._grid.crs
        array.classes = [_potters.Class(code, text, -1) for code, text in names.items() if text != str(code)]
        return array

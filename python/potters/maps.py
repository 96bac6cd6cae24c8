"""A finished map."""

import dataclasses
import json
from typing import Any, Optional

import numpy as np

from . import _plots, _potters
from ._jobs import Job
from ._sources import Values, is_xarray, spatial_dimensions, transform_of, variables
from .assessment import Assessment, assess
from .errors import InputError
from .points import Points


@dataclasses.dataclass(frozen=True)
class LandClass:
    code: int
    name: str
    colour: str
    new: bool  #: Whether the labels lacked it.
    pixels: int
    hectares: Optional[float]


class Map:
    """The rasters of `potters segment`, whole and in memory.

    They are DataArrays with the target's coordinates if it was an xarray object, masked arrays if it was one, and
    otherwise plain arrays. Where there is no data, fractions are NaN and codes are `nodata`.
    """

    def __init__(self, rasters: dict[str, _potters.Array], summary: str, target: Any, comm: Any) -> None:
        self._rasters, self._comm = rasters, comm
        self.summary: dict[str, Any] = json.loads(summary)  #: As in summary.json.
        self.legend = [
            LandClass(c["code"], c["name"], c["colour"], c["new"], c["pixels"], c.get("hectares"))
            for c in self.summary["classes"]
        ]
        grid = rasters["classes.tif"]
        self.transform, self.crs, self.nodata = tuple(grid.transform), grid.crs, int(grid.nodata or 0)
        first = target[0] if isinstance(target, (list, tuple)) else target
        first = next(iter(variables(first).values())) if is_xarray(first, "Dataset") else first
        self._masked = np.ma.isMaskedArray(first)
        self._frame = self._coordinates(first) if is_xarray(first, "DataArray") else None

    def __repr__(self) -> str:
        return f"<Map of {self.summary['height']} × {self.summary['width']} pixels and {len(self.legend)} classes>"

    @property
    def classes(self) -> Any:
        """The code of the most probable class: rows × columns."""
        return self._dressed("classes")

    @property
    def second(self) -> Any:
        return self._dressed("second")

    @property
    def confidence(self) -> Any:
        """The probability that `classes` is right."""
        return self._dressed("confidence")

    @property
    def entropy(self) -> Any:
        return self._dressed("entropy")

    @property
    def probabilities(self) -> Any:
        """Classes × rows × columns, in the order of `legend`. Needs `probabilities=True`."""
        return self._dressed("probabilities")

    @property
    def novelty(self) -> Any:
        return self._dressed("novelty")

    @property
    def zones(self) -> Any:
        return self._dressed("zones")

    @property
    def observed(self) -> Any:
        return self._dressed("observed")

    @property
    def change(self) -> Any:
        """The probability that the prior map does not hold."""
        return self._dressed("change")

    @property
    def verdict(self) -> str:
        """How good the map probably is, and what to do next."""
        return Job("", False, {}).in_python_terms(self.summary["verdict"])

    def assess(self, truth: object, **options: Any) -> Assessment:
        return assess(self, truth, **{"comm": self._comm, **options})

    def suggest(self, count: Optional[int] = None, **options: object) -> Points:
        """Where to label next; or with `random=True`, a sample to assess the map by. As `potters suggest`."""
        job = Job("suggest", self._comm, {**options, "count": count})
        job.options["run"] = [job.add_folder(self._rasters).encode()]
        with job.running() as call:
            rows, columns, guesses, confidence, reasons = (list(each) for each in zip(*call.suggest()))
        centres = np.array([np.ones(len(rows)), np.add(columns, 0.5), np.add(rows, 0.5)])
        x, y = np.reshape(self.transform, (2, 3)) @ centres
        grid, codes = self._rasters["classes.tif"], {entry.name: entry.code for entry in self.legend if not entry.new}
        return Points(
            np.array(rows), np.array(columns), x, y, guesses, np.array(confidence), reasons, None, grid, codes
        )

    def plot(self, what: str = "classes", ax: Any = None) -> Any:
        """Draws "classes", "confidence" or any other raster of one band, and returns the axes."""
        if what == "probabilities" or f"{what}.tif" not in self._rasters:
            raise InputError(f'what: the map has no raster of one band called "{what}"')
        values = self._values(what)
        if what in ("classes", "second"):
            shown = [(c.code, c.name, c.colour) for c in self.legend if c.pixels or not c.new]
            return _plots.classes(ax, values.data, self.transform, shown)
        return _plots.ramp(ax, values, self.transform, what, max(1.0, values.max()))

    def _values(self, name: str) -> "np.ma.MaskedArray[Any, Any]":
        if f"{name}.tif" not in self._rasters:
            remedy = {"probabilities": "probabilities=True", "change": "a prior"}.get(name, 'a model of preset="robust"')
            raise AttributeError(f"{name}: needs {remedy}")
        array = self._rasters[f"{name}.tif"]
        stored = array.values if name == "probabilities" else array.values[0]
        absent, scale = stored == array.nodata, array.bands[0].scale
        values = stored.copy() if scale == 1 else np.where(absent, np.nan, stored * scale)
        return np.ma.MaskedArray(values, absent)

    def _coordinates(self, target: Any) -> tuple[tuple[Any, ...], dict[Any, Any]]:
        """The target's own, unless the map is on another grid, as with several tiles or an area of interest."""
        y, x = spatial_dimensions(target)
        coordinates = {name: c for name, c in target.coords.items() if set(c.dims) <= {y, x} and name != "band"}
        shape = self._rasters["classes.tif"].values.shape[1:]
        own = transform_of("target", target)
        if (target.sizes[y], target.sizes[x]) != shape or (own and tuple(own) != self.transform):
            left, width, _, top, _, height = self.transform
            coordinates = {y: top + height * (np.arange(shape[0]) + 0.5), x: left + width * (np.arange(shape[1]) + 0.5)}
        coordinates = {name: getattr(c, "variable", c) for name, c in coordinates.items()}
        if self.crs:
            mapping = {
                "crs_wkt": self.crs,
                "spatial_ref": self.crs,
                "GeoTransform": " ".join(map(repr, self.transform)),
            }
            coordinates["spatial_ref"] = ((), 0, mapping)
        return (y, x), coordinates

    def _dressed(self, name: str) -> Any:
        masked = self._values(name)
        values: Values = masked.data
        if self._frame is None:
            return masked if self._masked else values
        import xarray

        dimensions, coordinates = self._frame
        if values.ndim == 3:
            dimensions, coordinates = ("class", *dimensions), {**coordinates, "class": [c.name for c in self.legend]}
        nodata = np.nan if values.dtype.kind == "f" else values.dtype.type(self._rasters[f"{name}.tif"].nodata)
        return xarray.DataArray(values, coordinates, dimensions, name, {"_FillValue": nodata})


def smooth(probabilities: object, labels: object = None, *, comm: Any = None, **options: object) -> Map:
    """Turns any classifier's probabilities, classes × rows × columns, into a map, as `potters smooth` does.

    `labels`, of any place, teach which classes border which. Without them, `lambda_` is one interaction for all.
    """
    job = Job("smooth", comm, {name.rstrip("_"): value for name, value in options.items()})
    job.add("input", "probabilities", probabilities)
    if labels is not None:
        job.add("labels", "labels", labels, are_labels=True)
    with job.running() as call:
        return Map(*call.smooth(), probabilities, comm)

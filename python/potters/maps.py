"""A finished map."""

import dataclasses
import json
import os
import shutil
from pathlib import Path
from typing import Any, Callable, Mapping, Optional, Union

import numpy as np

from . import _plots, _potters
from ._frames import read_table, records_frame
from ._jobs import Job, default_communicator
from ._loans import Loans
from ._sources import Values, is_xarray, spatial_dimensions, transform_of, variables
from .assessment import Assessment, assess
from .errors import InputError
from .points import Points

File = Union[str, "os.PathLike[str]"]


@dataclasses.dataclass(frozen=True)
class LandClass:
    code: int
    name: str
    colour: str
    new: bool  #: Whether the labels lacked it.
    pixels: int
    hectares: Optional[float]
    superclass: str = ""


class Map:
    """The rasters of `potters segment`, whole and in memory.

    They are DataArrays with the target's coordinates if it was an xarray object, masked arrays if it was one, and
    otherwise plain arrays. Where there is no data, fractions are NaN and codes are `nodata`.
    """

    def __init__(self, held: _potters.MapArrays, target: Any, comm: Any) -> None:
        self._held, self._rasters, self._comm = held, held.rasters, comm
        self.summary: dict[str, Any] = json.loads(held.summary)  #: As in summary.json.
        self.legend = [
            LandClass(c["code"], c["name"], c["colour"], c["new"], c["pixels"], c.get("hectares"), c["superclass"])
            for c in self.summary["classes"]
        ]
        grid = self._rasters["classes.tif"]
        self.transform, self.crs, self.nodata = tuple(grid.transform), grid.crs, int(grid.nodata or 0)
        first = target[0] if isinstance(target, (list, tuple)) else target
        first = next(iter(variables(first).values())) if is_xarray(first, "Dataset") else first
        self._masked = np.ma.isMaskedArray(first)
        self._loans = Loans(grid.values[0])
        self._frame = self._coordinates(first) if is_xarray(first, "DataArray") else None

    def __repr__(self) -> str:
        return f"<Map of {self.summary['height']} × {self.summary['width']} pixels and {len(self.legend)} classes>"

    @property
    def classes(self) -> Any:
        """The code of the most probable class: rows × columns. It is a copy, as all the rasters are."""
        return self._loans.note(self._dressed("classes"))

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
        """The probability that the prior map does not hold; in a series, that the class has changed."""
        return self._dressed("change")

    @property
    def rules(self) -> Any:
        """0, or the number of the rule that decided each pixel."""
        return self._dressed("rules")

    @property
    def filled(self) -> Any:
        """Of a year of a series: 1 where its own map had no data."""
        return self._dressed("filled")

    @property
    def sets(self) -> Any:
        """Of a calibrated map: whether each class is in a pixel's conformal set, as classes × rows × columns."""
        return self._dressed("sets")

    @property
    def set_size(self) -> Any:
        return self._dressed("set_size")

    @property
    def table(self) -> Any:
        """The legend, with each class's pixels and hectares, as a data frame."""
        table = records_frame([dataclasses.asdict(entry) for entry in self.legend])
        return table if any(entry.superclass for entry in self.legend) else table.drop(columns="superclass")

    @property
    def verdict(self) -> str:
        """How good the map probably is, and what to do next."""
        return Job("", False, {}).in_python_terms(self.summary["verdict"])

    def assess(self, truth: object, **options: Any) -> Assessment:
        self._loans.warn_of_edits()
        return assess(self, truth, **{"comm": self._comm, **options})

    def suggest(self, count: Optional[int] = None, **options: object) -> Points:
        """Where to label next; or with `random=True`, a sample to assess the map by. As `potters suggest`."""
        job = Job("suggest", self._comm, {**options, "count": count})
        job.options["run"] = [job.add_folder(self._rasters).encode()]
        with job.running() as call:
            rows, columns, guesses, confidence, reasons, strata, weights = (list(each) for each in zip(*call.suggest()))
        centres = np.array([np.ones(len(rows)), np.add(columns, 0.5), np.add(rows, 0.5)])
        x, y = np.reshape(self.transform, (2, 3)) @ centres
        grid, codes = self._rasters["classes.tif"], {entry.name: entry.code for entry in self.legend if not entry.new}
        design: dict[str, Any] = {"strata": strata, "weights": np.array(weights)} if any(weights) else {}
        return Points(
            np.array(rows), np.array(columns), x, y, guesses, np.array(confidence), reasons, None, grid, codes, **design
        )

    def areas(self, regions: object = None, truth: object = None, **options: object) -> Any:
        """Hectares by region and class, as the data frame of what `potters areas` writes."""
        job = Job("areas", False, {**options, "regions": regions})
        if truth is not None:
            job.add("truth", "truth", truth, are_labels=True)
        return read_table(self._file_from(job, "areas.csv"))

    def polygons(self, **options: object) -> Any:
        """The patches, as the GeoDataFrame of what `potters polygons` writes."""
        import geopandas

        job = Job("polygons", False, options)
        return geopandas.read_file(self._file_from(job, "patches.gpkg"))

    def parcels(self, parcels: object, **options: object) -> Any:
        """Some polygons with their classes, as the GeoDataFrame of what `potters parcels` writes."""
        import geopandas

        job = Job("parcels", False, {**options, "parcels": parcels})
        return geopandas.read_file(self._file_from(job, "parcels.gpkg"))

    def sieve(self, min_hectares: Optional[float] = None, **options: object) -> "Map":
        """A map with no patch below `min_hectares`, or else `min_pixels`, as `potters sieve` makes."""
        return self._derived(Job("sieve", False, {**options, "min_hectares": min_hectares}))

    def relabel(self, recode: Optional[Mapping[Any, Any]] = None, **options: object) -> "Map":
        """A map with classes named or merged, as by {5: "Water", "Lake": "Water"}. As `potters relabel`."""
        return self._derived(Job("relabel", False, {**options, "recode": recode}))

    def calibrate(self, points: object, **options: object) -> "Map":
        """A map with its confidence refitted to random points, and with `sets`. As `potters calibrate`."""
        if "probabilities.tif" not in self._rasters:
            raise InputError("calibrate(): needs a map that was made with probabilities=True")
        job = Job("calibrate", False, options)
        job.add("points", "points", points, are_labels=True)
        return self._derived(job)

    def report(self, out: Optional[File] = None) -> str:
        """The text of report.html, which is also written to `out` if that is given."""
        job = Job("report", False, {})
        page = (self._saved(job.scratch("map")) / "report.html").read_text(encoding="utf-8")
        if out is not None:
            path = Path(out)
            self._on_root(lambda: path.write_text(page, encoding="utf-8"))
        return page

    def save(self, folder: File) -> None:
        """Writes a run's folder, with the rasters, the summary and the report."""
        self._loans.warn_of_edits()
        self._on_root(lambda: self._saved(folder))

    def publish(self, folder: File, truth: object = None, **options: object) -> Path:
        """Saves the map with a page for a client, a STAC Item and checksums, as `potters publish`. Returns the page."""
        job = Job("publish", False, {**options, "run": folder})
        if truth is not None:
            job.add("truth", "truth", truth, are_labels=True)
        self.save(folder)
        self._on_root(job.command)
        return Path(folder, "handover.html")

    def _on_root(self, write: Callable[[], object]) -> None:
        """Every rank holds the whole map, so one writes it, and all learn what came of that."""
        comm = default_communicator() if self._comm is None else self._comm
        error: Optional[Exception] = None
        try:
            if not comm or comm.Get_rank() == 0:
                write()
        except (OSError, ValueError, RuntimeError) as caught:
            error = caught
        error = comm.bcast(error) if comm else error
        if error is not None:
            raise error

    def _saved(self, folder: File) -> Path:
        with Job("save", False, {}).running() as call:
            call.save_map(self._held, os.fsencode(folder))
        return Path(folder)

    def _file_from(self, job: Job, name: str) -> Path:
        """Runs a command that writes one file, and copies that to the job's own `out`, if it has one."""
        self._loans.warn_of_edits()
        path, wanted = job.scratch(name), job.options.get("out", [])
        job.options.update(run=[job.add_folder(self._rasters).encode()], out=[os.fsencode(path)])
        job.command()
        if wanted:
            self._on_root(lambda: shutil.copyfile(path, os.fsdecode(wanted[0])))
        return path

    def _derived(self, job: Job) -> "Map":
        """Runs a command that makes a run's folder from another."""
        self._loans.warn_of_edits()
        before, after, wanted = self._saved(job.scratch("before")), job.scratch("after"), job.options.get("out")
        job.files[str(before)] = "the map"
        job.options.update(run=[os.fsencode(before)], out=[os.fsencode(after)])
        job.command()
        made = open_map(after, comm=self._comm)
        made._masked, made._frame = self._masked, self._frame
        if wanted:
            made.save(os.fsdecode(wanted[0]))
        return made

    def plot(self, what: str = "classes", ax: Any = None) -> Any:
        """Draws "classes", "confidence" or any other raster of one band, and returns the axes."""
        if what in ("probabilities", "sets") or f"{what}.tif" not in self._rasters:
            raise InputError(f'what: the map has no raster of one band called "{what}"')
        values = self._values(what)
        if what in ("classes", "second"):
            shown = [(c.code, c.name, c.colour) for c in self.legend if c.pixels or not c.new]
            return _plots.classes(ax, values.data, self.transform, shown)
        return _plots.ramp(ax, values, self.transform, what, max(1.0, values.max()))

    def _values(self, name: str) -> "np.ma.MaskedArray[Any, Any]":
        if f"{name}.tif" not in self._rasters:
            remedies = {"probabilities": "probabilities=True", "change": "a prior", "rules": "fix or forbid"}
            usual = (
                "Map.calibrate()" if name.startswith("set") else 'a model of preset="robust", and a place in `write`'
            )
            raise AttributeError(f"{name}: needs {remedies.get(name, usual)}")
        array = self._rasters[f"{name}.tif"]
        stored = array.values if name in ("probabilities", "sets") else array.values[0]
        absent, scale = stored == array.nodata, array.bands[0].scale
        values = stored.copy() if scale == 1 else np.where(absent, np.nan, stored * scale)
        return np.ma.MaskedArray(values, absent)

    def _coordinates(self, target: Any) -> tuple[tuple[Any, ...], dict[Any, Any]]:
        """The target's own, unless the map is on another grid, as with several tiles or an area of interest."""
        y, x = spatial_dimensions(target)
        coordinates = {name: c for name, c in target.coords.items() if set(c.dims) <= {y, x} and name != "band"}
        shape = self._rasters["classes.tif"].values.shape[1:]
        left, width, _, top, _, height = self.transform
        centres = {y: top + height * (np.arange(shape[0]) + 0.5), x: left + width * (np.arange(shape[1]) + 0.5)}
        own = transform_of("target", target)
        if (target.sizes[y], target.sizes[x]) != shape or (own and tuple(own) != self.transform):
            coordinates = {}
        coordinates = {name: c.variable for name, c in coordinates.items()}
        for axis, dimension, pitch in (("Y", y, height), ("X", x, width)):
            if dimension not in target.coords:
                continue
            values = coordinates[dimension].values if dimension in coordinates else centres[dimension]
            at_centres = np.allclose(values, centres[dimension], rtol=0, atol=abs(pitch) / 4)
            attributes = {"axis": axis, **target.coords[dimension].attrs}
            coordinates[dimension] = ((dimension,), values if at_centres else centres[dimension], attributes)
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
        dressed = xarray.DataArray(values, coordinates, dimensions, name, {"_FillValue": nodata})
        if self.crs:
            dressed.encoding["grid_mapping"] = "spatial_ref"
        return dressed


def open_map(folder: File, *, comm: Any = None) -> Map:
    """Reads the folder of any run, whole."""
    os.stat(folder)
    with Job("open_map", False, {}).running() as call:
        return Map(call.load_map(os.fsencode(folder)), None, comm)


def smooth(probabilities: object, labels: object = None, *, comm: Any = None, **options: object) -> Map:
    """Turns any classifier's probabilities, classes × rows × columns, into a map, as `potters smooth` does.

    `labels`, of any place, teach which classes border which. Without them, `lambda_` is one interaction for all.
    """
    job = Job("smooth", comm, {name.rstrip("_"): value for name, value in options.items()})
    job.add("input", "probabilities", probabilities)
    if labels is not None:
        job.add("labels", "labels", labels, are_labels=True)
    with job.running() as call:
        return Map(call.smooth(), probabilities, comm)

"""NumPy's and xarray's objects as the library's arrays."""

import csv
import re
import sys
from pathlib import Path
from typing import Any, Mapping, Optional, Sequence, Union

import numpy as np
from numpy.typing import NDArray

from . import _potters
from .errors import InputError

Values = NDArray[Any]
Legend = Mapping[int, Union[str, tuple[str, str]]]

X_NAMES, Y_NAMES = ("x", "lon", "longitude", "easting"), ("y", "lat", "latitude", "northing")
# Types that the library lacks, and those that hold their values.
WIDER = {"bool": "uint8", "int8": "int16", "float16": "float32"}


def is_xarray(value: object, kind: str) -> bool:
    """Without importing xarray, which is optional."""
    return "xarray" in sys.modules and isinstance(value, getattr(sys.modules["xarray"], kind))


def from_numpy(name: str, values: Values) -> _potters.Array:
    """A view, unless the values have a mask or an unusual type or layout."""
    if values.dtype.kind not in "buif":
        raise TypeError(f"{name}: holds {values.dtype}, not real numbers")
    if values.ndim not in (2, 3):
        raise InputError(f"{name}: has the shape {values.shape}, not bands × rows × columns or rows × columns")
    masked = np.ma.is_masked(values)
    if masked:
        values = np.ma.filled(values.astype(np.float32), np.nan)
    values = np.asarray(values, WIDER.get(values.dtype.name, values.dtype.newbyteorder("=")))
    values = values[None] if values.ndim == 2 else values
    array = _potters.Array(values if min(values.strides) > 0 and values.flags.aligned else values.copy())
    array.nodata = np.nan if masked else None
    return array


def spatial_dimensions(data: Any) -> tuple[Any, Any]:
    """The names of the rows and of the columns: the usual ones, or else the last two."""
    y, x = ([d for d in data.dims if str(d).lower() in names] for names in (Y_NAMES, X_NAMES))
    return (y[0], x[0]) if y and x else (data.dims[-2], data.dims[-1])


def grid_mapping(data: Any) -> Mapping[str, Any]:
    names = (data.encoding.get("grid_mapping"), data.attrs.get("grid_mapping"), "spatial_ref", "crs")
    return next((data.coords[name].attrs for name in names if name in data.coords), {})


def pixel_corners(data: Any, axis: int, first: float, step: float) -> float:
    """What to add to a coordinate that is of the pixels' corners, as stackstac's are by default; 0 for centres."""
    affine = data.attrs.get("transform")
    if affine is not None and len(affine) >= 6:
        origin, pitch = (affine[5], affine[4]) if axis == 0 else (affine[2], affine[0])
    elif "epsg" in data.coords:  # A reduction has dropped the attributes. stackstac's edges are whole steps.
        origin, pitch = 0, step
    else:
        return 0
    edge = (first + pitch / 2 - step / 2 - origin) / pitch
    return float(pitch / 2) if abs(edge - round(edge)) < 0.01 else 0


def transform_of(name: str, data: Any) -> Optional[list[float]]:
    """From the coordinates. A stored one is more exact, but is stale after slicing."""
    stored = [float(word) for word in grid_mapping(data).get("GeoTransform", "").split()] or None
    if any(dimension not in data.coords for dimension in spatial_dimensions(data)):
        return stored
    edges = []
    for axis, (dimension, (origin, pitch)) in enumerate(zip(spatial_dimensions(data), ((3, 5), (0, 1)))):
        centres = data.coords[dimension].values.astype(float)
        step = (centres[-1] - centres[0]) / (len(centres) - 1) if len(centres) > 1 else stored[pitch] if stored else 1
        if step == 0 or not np.allclose(np.diff(centres), step, rtol=0.1, atol=0):
            raise InputError(f"{name}: its coordinate {dimension} is not evenly spaced")
        own = (centres[0] + pixel_corners(data, axis, centres[0], step) - step / 2, step)
        agrees = stored and np.allclose(own, (stored[origin], stored[pitch]), rtol=0, atol=1e-6 * abs(step))
        edges.append((stored[origin], stored[pitch]) if stored and agrees else own)
    (top, height), (left, width) = edges
    return [left, width, 0, top, 0, height]


def crs_of(data: Any) -> str:
    mapping = grid_mapping(data)
    degrees = "EPSG:4326" if str(spatial_dimensions(data)[1]).lower().startswith("lon") else ""
    code = f"EPSG:{int(data.coords['epsg'])}" if "epsg" in data.coords and data.coords["epsg"].ndim == 0 else ""
    return str(mapping.get("crs_wkt") or mapping.get("spatial_ref") or data.attrs.get("crs") or code or degrees)


def of_own_bands(data: Any, values: Any) -> list[Any]:
    """An attribute with an entry for each band of the file, for the bands that a selection has left, in their order."""
    entries = list(np.atleast_1d(values))
    numbers = np.atleast_1d(data.coords["band"].values) if "band" in data.coords else np.array([])
    from_file = numbers.dtype.kind in "iu" and len(set(numbers)) == len(numbers)
    if from_file and len(entries) > 1 and 1 <= numbers.min() and numbers.max() <= len(entries):
        return [entries[number - 1] for number in numbers]
    return entries


def band_names(data: Any, others: Sequence[Any]) -> list[str]:
    """One for each combination of the dimensions that are not spatial, as the program names them in a file."""
    described = [str(name or "") for name in of_own_bands(data, data.attrs.get("long_name", []))]
    names = [""]
    if "band" in data.coords and "band" not in others:  # One was selected.
        own = data.coords["band"].values.item()
        names = [own if isinstance(own, str) else described[0] if len(described) == 1 else ""]
    for dimension in others:
        labels = list(data.coords[dimension].values) if dimension in data.coords else []
        if not labels or not all(isinstance(label, str) for label in labels):
            labels = described if dimension == "band" or "band" not in data.coords else []
        labels = labels if len(labels) == data.sizes[dimension] else [""] * data.sizes[dimension]
        names = ["_".join(filter(None, (name, label))) for name in names for label in labels]
    return names


def is_unpacked(data: Any, values: Values) -> bool:
    """Whether rioxarray has applied the scales and offsets that differ by band, which stay among the attributes."""
    packing = {"scale_factor", "add_offset"}
    if packing & data.encoding.keys() or packing & data.attrs.keys() or values.dtype.kind != "f":
        return bool(packing & data.encoding.keys())
    some = values[:, :: 1 + values.shape[1] // 64, :: 1 + values.shape[2] // 64]
    return "_FillValue" not in data.attrs and bool(np.mean(some[some == some] % 1 != 0) > 0.75)


def packing_of(name: str, data: Any, each: str, one: str, default: float) -> Values:
    """The scale or the offset of each band, for each combination of the dimensions that are not spatial."""
    entries = of_own_bands(data, data.attrs.get(each, data.attrs.get(one, default)))
    along = "band" if "band" in data.dims else data.dims[0]
    shape = [len(entries) if dimension == along else 1 for dimension in data.dims[:-2]]
    if len(entries) > 1 and (data.ndim == 2 or len(entries) != data.sizes[along]):
        raise InputError(f"{name}: its attribute {each} has {len(entries)} entries, which are no longer its bands'")
    return np.broadcast_to(np.reshape(entries, shape), data.shape[:-2]).ravel()


def from_xarray(name: str, data: Any, variable: str = "") -> _potters.Array:
    if data.ndim < 2:
        raise InputError(f"{name}: has the dimensions {data.dims}, but needs rows and columns")
    data = data.transpose(..., *spatial_dimensions(data))
    array = from_numpy(name, np.asarray(data.values).reshape(-1, *data.shape[-2:]))
    names = band_names(data, data.dims[:-2])
    scales, offsets = np.ones(len(names)), np.zeros(len(names))
    if not ({"scales", "offsets"} & data.attrs.keys() and is_unpacked(data, array.values)):
        scales = packing_of(name, data, "scales", "scale_factor", 1)
        offsets = packing_of(name, data, "offsets", "add_offset", 0)
    unnamed = "" if "band" in data.dims and len(names) > 1 else variable
    if re.fullmatch(r"[Bb]and_?\d+", variable) and isinstance(data.attrs.get("long_name"), str):
        unnamed = data.attrs["long_name"]
    array.bands = [_potters.Band(n or unnamed, scale, offset) for n, scale, offset in zip(names, scales, offsets)]
    array.nodata = data.attrs.get(
        "_FillValue", data.attrs.get("nodata", np.nan if "_FillValue" in data.encoding else None)
    )
    array.transform = transform_of(name, data) or array.transform
    array.crs = crs_of(data)
    return array


def variables(dataset: Any) -> dict[str, Any]:
    """Those of a Dataset that are images, each with the grid mapping among its coordinates."""
    dataset = dataset.set_coords([name for name, data in dataset.data_vars.items() if data.ndim == 0])
    placing = {key: dataset.attrs[key] for key in ("crs", "transform") if key in dataset.attrs}
    return {
        str(name): data.assign_attrs({**placing, **data.attrs})
        for name, data in dataset.data_vars.items()
        if data.ndim >= 2 and not str(name).endswith(("_bnds", "_bounds"))
    }


def to_arrays(name: str, value: object) -> dict[str, _potters.Array]:
    """By the names that messages are to give them."""
    if isinstance(value, np.ndarray):
        return {name: from_numpy(name, value)}
    if is_xarray(value, "DataArray"):
        one_band = getattr(value, "ndim") == 2 and isinstance(getattr(value, "name"), str)
        return {name: from_xarray(name, value, getattr(value, "name") if one_band else "")}
    if is_xarray(value, "Dataset"):
        images = variables(value)
        if not images:
            raise InputError(f"{name}: has no variable with rows and columns")
        return {f"{name}.{key}": from_xarray(f"{name}.{key}", data, key) for key, data in images.items()}
    raise TypeError(f"{name}: must be a path, a NumPy array, an xarray object or a frame, not {type(value).__name__}")


def write_legend(legend: Legend, path: Path) -> Path:
    with open(path, "w", newline="", encoding="utf-8") as file:
        rows = ((code, *((entry, "") if isinstance(entry, str) else entry)) for code, entry in legend.items())
        csv.writer(file).writerows([("code", "name", "colour"), *rows])
    return path


def to_classes(legend: Legend) -> list[_potters.Class]:
    classes = []
    for code, entry in legend.items():
        name, colour = (entry, "") if isinstance(entry, str) else entry
        if colour and not re.fullmatch("#[0-9a-fA-F]{6}", colour):
            raise InputError(f'legend: the colour of {name} is "{colour}", not like "#2e7d32"')
        classes.append(_potters.Class(int(code), name, int(colour[1:], 16) if colour else -1))
    return classes

"""Rasters as arrays."""

from pathlib import Path
from typing import Any, Optional

import numpy as np
from numpy.typing import NDArray
from osgeo import gdal, gdal_array

gdal.UseExceptions()

Array = NDArray[Any]


def read(path: Path) -> Array:
    return np.asarray(gdal.Open(str(path)).ReadAsArray())


def read_scaled(path: Path) -> Array:
    dataset = gdal.Open(str(path))
    return np.asarray(dataset.ReadAsArray() * (dataset.GetRasterBand(1).GetScale() or 1.0))


def read_with_gaps(path: Path) -> Array:
    """What is not data is not a number."""
    dataset = gdal.Open(str(path))
    masks = [dataset.GetRasterBand(b + 1).GetMaskBand().ReadAsArray() for b in range(dataset.RasterCount)]
    return np.where(masks, dataset.ReadAsArray(), np.nan).astype(np.float32)


def valid_pixels(path: Path) -> Array:
    """Those with any band."""
    return np.asarray(~np.isnan(read_with_gaps(path)).all(axis=0))


def write(path: Path, values: Array, like: Optional[Path] = None, nodata: Optional[float] = None) -> Path:
    """A tiled GeoTIFF, with the corner, pixel size and CRS of `like`."""
    values = values.reshape(-1, *values.shape[-2:])
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path),
        values.shape[2],
        values.shape[1],
        len(values),
        gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype),
        ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "PHOTOMETRIC=MINISBLACK", "BIGTIFF=IF_SAFER"],
    )
    if like is not None:
        model = gdal.Open(str(like))
        dataset.SetGeoTransform(model.GetGeoTransform())
        dataset.SetProjection(model.GetProjection())
    dataset.WriteArray(values)
    for b in range(len(values) if nodata is not None else 0):
        dataset.GetRasterBand(b + 1).SetNoDataValue(nodata)
    dataset.FlushCache()
    return path

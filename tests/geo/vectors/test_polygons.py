"""A polygon covers the pixels whose centres lie inside it in its own CRS, wherever on the Earth that is."""

import csv
import os
import shutil

import numpy as np
import pytest
from matplotlib.path import Path as Outline
from osgeo import gdal, ogr, osr

from helpers import classes_of
from support.program import potters

# Each map's CRS, the longitude and latitude of its middle, and its pixels' size.
GRIDS = {
    "Chile": ("EPSG:32718", -72.5, -38.8, 900),
    "UTM across 180": ("EPSG:32760", 179.9, -17, 700),
    "degrees past 180": ("EPSG:4326", 180.2, 65, 0.02),
    "0 to 360": ("EPSG:4326", 290, -10, 0.05),
    "the whole world": ("EPSG:4326", 0, 0, 1.6),
    "the north pole": ("EPSG:3413", 30, 89.7, 4000),
    "beside the south pole": ("EPSG:3031", 180, -86, 3000),
    "Europe": ("EPSG:3035", 10, 52, 25_000),
    "Mercator past 180": ("EPSG:3857", 179.9, 50, 2000),
}


def system(text):
    crs = osr.SpatialReference()
    crs.SetFromUserInput(text)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def carried(points, source, target):
    return np.array(osr.CoordinateTransformation(system(source), system(target)).TransformPoints(points.tolist()))[
        :, :2
    ]


def move_map(sim, crs, longitude, latitude, size):
    """Puts the simulated map there, and returns its pixels' centres."""
    os.mkdir("run")
    dataset = gdal.Translate("run/classes.tif", str(sim.map / "classes.tif"))
    x, y = (
        (longitude, latitude) if crs == "EPSG:4326" else carried(np.array([[longitude, latitude]]), "EPSG:4326", crs)[0]
    )
    left, top = x - 75 * size, y + 55 * size
    dataset.SetGeoTransform((left, size, 0, top, 0, -size))
    dataset.SetProjection(system(crs).ExportToWkt())
    dataset.FlushCache()
    rows, columns = np.indices((110, 150)).reshape(2, -1) + 0.5
    return np.column_stack([left + size * columns, top - size * rows])


def star(chance, centres, in_degrees):
    """A few long edges around one of the centres."""
    spread = np.minimum(np.ptp(centres, axis=0), 100 if in_degrees else 4e6)
    angles = 2 * np.pi * (np.arange(6) + chance.uniform(0, 0.9, 6)) / 6
    reach = chance.uniform(0.3, 1, (6, 1)) * spread * 10 ** chance.uniform(-1, 0.1)
    corners = centres[chance.integers(len(centres))] + reach * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.column_stack([corners[:, 0], corners[:, 1].clip(-90, 90)]) if in_degrees else corners


def write_regions(crs, shapes):
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource("r.gpkg")
    layer = dataset.CreateLayer("regions", system(crs))
    for corners in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        ring = ",".join(f"{x:.17g} {y:.17g}" for x, y in [*corners, corners[0]])
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POLYGON(({ring}))"))
        layer.CreateFeature(feature)


@pytest.mark.parametrize("grid", GRIDS)
def test_random_polygons_cover_the_centres_that_lie_in_them(sim, grid):
    crs, longitude, latitude, _ = GRIDS[grid]
    centres, codes = move_map(sim, *GRIDS[grid]), classes_of(sim.map).ravel()
    local = f"+proj=laea +lon_0={(longitude + 183) % 360 - 180} +lat_0={latitude * 0.9} +datum=WGS84"
    chance = np.random.default_rng(len(grid))
    for own in ["EPSG:4326", local] + ["EPSG:3857"] * (abs(latitude) < 80 and "world" not in grid):
        places, in_degrees = carried(centres, crs, own), own == "EPSG:4326"
        if in_degrees:
            places[:, 0] = (places[:, 0] + 180) % 360 - 180
        shapes = [star(chance, places, in_degrees) for _ in range(8)]
        if in_degrees:  # On the far side, and around a pole.
            shapes += [np.array([[0, -5], [12, -5], [12, 5], [0, 5]]) + [(longitude + 360) % 360 - 180, 0]]
            shapes += [np.array([[-180, 88.6], [180, 88.6], [180, 90], [-180, 90]])]
        write_regions(own, shapes)
        potters("areas", "--run", "run", "--regions", "r.gpkg", "--out", "a.csv")
        found = np.array([int(row["pixels"]) for row in csv.DictReader(open("a.csv"))]).reshape(len(shapes), -1)
        for corners, pixels in zip(shapes, found):
            turns = (-360, 0, 360) if in_degrees else (0,)
            inside = np.any([Outline(corners).contains_points(places + [turn, 0]) for turn in turns], axis=0)
            assert np.abs(pixels - np.bincount(codes[inside], minlength=6)[1:]).sum() <= 2, (own, corners)
        os.remove("r.gpkg")


def test_a_label_raster_from_0_to_360_degrees_lies_under_a_map_in_utm(sim):
    move_map(sim, *GRIDS["Chile"])
    gdal.Warp("truth.tif", "run/classes.tif", dstSRS="EPSG:4326", width=1500, height=1100).FlushCache()
    shutil.copy("truth.tif", "east.tif")
    dataset = gdal.Open("east.tif", gdal.GA_Update)
    dataset.SetGeoTransform(np.add(dataset.GetGeoTransform(), [360, 0, 0, 0, 0, 0]))
    dataset.FlushCache()
    usual, east = (potters("assess", "--map", "run/classes.tif", "--truth", name) for name in ("truth.tif", "east.tif"))
    assert east == usual and "100.0%" in east

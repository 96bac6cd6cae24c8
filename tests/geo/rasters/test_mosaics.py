"""Lists of files that are tiles."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import SANITIZED, assert_same_bits, attempt, classes_of, info, refusal, segment, translate, warnings_of
from support import rasters
from support.program import summary


def cut(source, windows, bands=""):
    return [
        translate(source, f"{x}_{y}{bands.replace(' ', '')}.tif", f"-srcwin {x} {y} {width} {height} {bands}")
        for x, y, width, height in windows
    ]


def test_overlapping_tiles_are_one_image_in_training_too(sim):
    windows = [(70, 50, 80, 60), (0, 0, 80, 60), (60, 0, 90, 55), (0, 45, 75, 65)]
    assert_same_bits(sim.map, segment(sim.model, *cut(sim.target, windows), ranks=2))
    warnings_of("train", "--image", *cut(sim.external, windows), "--labels", sim.labels, "--model", "m.h5")
    assert info("m.h5") == info(sim.model)


def test_each_tile_may_be_a_file_a_band(sim):
    halves = [(0, 0, 75, 110), (75, 0, 75, 110)]
    assert_same_bits(sim.map, segment(sim.model, *(f for b in "1234" for f in cut(sim.target, halves, f"-b {b}"))))


def test_a_pixel_comes_from_the_first_tile_with_most_bands(sim):
    cloudy = rasters.read(sim.target)
    cloudy[0, :50] = np.nan
    cloudy[1:, :50] = 9
    arguments = ["--image", rasters.write(Path("cloudy.tif"), cloudy, sim.target), sim.target]
    assert "covers the same ground" in warnings_of("segment", "--model", sim.model, "--out", "out", *arguments)
    assert_same_bits(sim.map, "out")


def test_a_tile_in_another_utm_zone_is_warped(sim):
    tiles = cut(sim.target, [(0, 0, 50, 110), (50, 0, 50, 110), (95, 0, 55, 110)])
    gdal.Warp("other.tif", str(tiles.pop()), dstSRS="EPSG:32631", dstNodata=np.nan).FlushCache()
    out = segment(sim.model, "other.tif", *tiles)
    assert "zone 30N" in gdal.Open(str(out / "classes.tif")).GetProjection()
    mapped = rasters.read(translate(out / "classes.tif", "back.tif", "-projwin 500000 6300000 501500 6298900"))
    assert np.mean(mapped == classes_of(sim.map)) > 0.98


@pytest.mark.parametrize("edge", [20] if SANITIZED else [4])
def test_thousands_of_tiles_need_few_open_files(sim, edge):
    corners = [(x, y) for x in range(0, 150, edge) for y in range(0, 110, edge)]
    windows = [(x, y, min(edge, 150 - x), min(edge, 110 - y)) for x, y in corners]
    arguments = ["segment", "--model", sim.model, "--out", "out", "--image", *cut(sim.target, windows)]
    done = attempt(*arguments, prefix=("prlimit", "--nofile=100"))
    assert done.returncode == 0, done.stderr
    assert_same_bits(sim.map, "out")


def test_an_ambiguous_list_is_named_and_no_sliver_is_mapped(sim):
    west, east = cut(sim.target, [(0, 0, 80, 110)], "-b 1 -b 2") + cut(sim.target, [(75, 0, 75, 110)], "-b 3 -b 4")
    message = refusal("segment", "--model", sim.model, "--image", west, east, "--out", "out")
    assert "not bands of one image" in message and "Nor are they tiles" in message
    (most,) = cut(sim.target, [(20, 0, 80, 110)], "-b 3 -b 4")
    assert "shares only 75%" in warnings_of("segment", "--model", sim.model, "--image", west, most, "--out", "out")
    assert summary(Path("out"))["valid_pixels"] == 80 * 110


def test_of_two_whole_tiles_the_first_wins(sim):
    image = rasters.read(sim.target)
    rasters.write(Path("flipped.tif"), image[:, ::-1], sim.target)
    translate(sim.target, "west.tif", "-srcwin 0 0 100 110")
    translate("flipped.tif", "east.tif", "-srcwin 50 0 100 110")
    rasters.write(Path("joined.tif"), np.dstack([image[:, :, :100], image[:, ::-1, 100:]]), sim.target)
    assert_same_bits(segment(sim.model, "west.tif", "east.tif"), segment(sim.model, "joined.tif", out="joined"))


def test_overlapping_tiles_of_a_file_a_band_are_tiles(sim):
    parts = {"north": "0 0 150 90", "south": "0 20 150 90"}
    files = [
        translate(sim.target, f"{n}_{b}.tif", f"-b {b} -srcwin {w}") for b in range(1, 5) for n, w in parts.items()
    ]
    assert np.array_equal(classes_of(segment(sim.model, *files)), classes_of(sim.map))


def test_a_tile_in_other_units_is_named(sim):
    north = translate(sim.target, "north.tif", "-srcwin 0 0 150 60")
    south = translate(sim.target, "south.tif", "-srcwin 0 60 150 50 -scale 0 1 0 10000")
    said = warnings_of("segment", "--model", sim.model, "--image", north, south, "--out", "o", ranks=2)
    assert "south.tif: has values of about" in said

"""Hectares by region."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import box, classes_of, point, refusal, segment, translate, warnings_of, write_features
from support import rasters
from support.program import potters


def areas(run, *options, ranks=1):
    potters("areas", "--run", run, "--out", "areas.csv", *options, ranks=ranks)
    return list(csv.DictReader(open("areas.csv")))


def column(rows, key):
    return np.array([float(row[key]) for row in rows])


def test_each_polygon_is_counted_whether_or_not_others_overlap_it(sim):
    places = {"=West": (0, 0, 70, 110), "Middle, north": (50, 0, 60, 40), "Sea": (400, 0, 9, 9)}
    write_features("r.gpkg", [(box(*w), {"kind": "parish", "NAME_2": name}) for name, w in places.items()])
    rows = areas(sim.map, "--regions", "r.gpkg")
    assert [row["region"] for row in rows[::5]] == ["'=West", "Middle, north", "Sea"]
    parts = [classes_of(sim.map)[y : y + h, x : x + w] for x, y, w, h in places.values()]
    pixels = np.concatenate([np.bincount(part.ravel(), minlength=6)[1:] for part in parts])
    assert np.array_equal(column(rows, "pixels"), pixels)
    # On its central meridian, UTM shrinks each length by 0.9996.
    assert column(rows, "hectares") == pytest.approx(pixels * 0.01 / 0.9996**2, abs=1e-4)
    assert areas(sim.map, "--regions", "r.gpkg", ranks=3) == rows
    assert "no pixel of the map lies in" in warnings_of("areas", "--run", sim.map, "--regions", "r.gpkg")


def between_parallels(south, north, degrees):
    """Hectares on WGS 84, by the formula of the authalic latitude."""
    e, sine = 0.0818191908426, np.sin(np.radians([south, north]))
    return (
        np.diff(sine / (1 - (e * sine) ** 2) + np.arctanh(e * sine) / e)[0]
        * 6356752.3142**2
        * np.radians(degrees)
        / 2e4
    )


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_pixel_has_its_own_area_on_the_ground(sim, crs):
    corners = np.array([[170.0, 70], [190, 40]])
    if crs == 3857:
        corners = 6378137 * np.array([np.radians(corners[:, 0]), np.arcsinh(np.tan(np.radians(corners[:, 1])))]).T
    translate(sim.target, "t.tif", f"-a_srs EPSG:{crs} -a_ullr " + " ".join(map(str, corners.ravel())))
    out = segment(sim.model, "t.tif")
    edges = np.linspace(*corners[:, 1], 111)
    edges = edges if crs == 4326 else np.degrees(np.arctan(np.sinh(edges / 6378137)))
    of_row = np.array([between_parallels(south, north, 20 / 150) for north, south in zip(edges, edges[1:])])
    expected = np.bincount(classes_of(out).ravel(), np.repeat(of_row, 150))[1:]
    assert column(areas(out), "hectares") == pytest.approx(expected, rel=2e-5)


def test_intervals_hold_the_true_areas_and_agree_with_the_assessment(sim):
    chance, mapped = np.random.default_rng(0), classes_of(sim.map)
    truth = np.where(chance.random(mapped.shape) < 0.25, chance.integers(1, 5, mapped.shape), np.minimum(mapped, 4))
    rasters.write(Path("points.tif"), (truth * (chance.random(mapped.shape) < 0.06)).astype(np.uint8), sim.truth, 0)
    cells = [(x, y, 25, 22) for x in range(0, 150, 25) for y in range(0, 110, 22)]
    write_features("r.gpkg", [(box(*cell), {"n": 0}) for cell in cells])
    options = ["--truth", "points.tif", "--recode", "5=4"]
    rows = areas(sim.map, "--regions", "r.gpkg", *options)
    true = np.concatenate([np.bincount(truth[y : y + h, x : x + w].ravel(), minlength=5)[1:] for x, y, w, h in cells])
    errors = np.abs(column(rows, "estimated_hectares") - true / 100) / column(rows, "margin_hectares")
    assert np.mean(errors < 1) > 0.92 and np.median(errors) > 0.2

    assessed = json.loads(potters("assess", "--map", sim.map / "classes.tif", "--json", *options))["classes"]
    whole = areas(sim.map, *options)
    for key, name in (("value", "estimated_hectares"), ("margin", "margin_hectares")):
        assert column(whole, name) == pytest.approx([c["area_hectares"][key] for c in assessed], rel=1e-3)


def test_a_region_with_no_truth_has_no_estimate(sim):
    write_features("r.gpkg", [(box(0, 0, 50, 50), {"name": "a"}), (box(50, 0, 50, 50), {"name": "b"})])
    write_features("p.gpkg", [(point(3 * (n % 16), 3 * (n // 16)), {"class": 1 + n % 2}) for n in range(256)])
    rows = areas(sim.map, "--regions", "r.gpkg", "--truth", "p.gpkg")
    assert {(row["region"], bool(row["estimated_hectares"])) for row in rows} == {("a", True), ("b", False)}


def test_faulty_regions_are_refused(sim):
    write_features("points.gpkg", [(point(1, 1), {"name": "a"})])
    write_features("far.gpkg", [(box(900, 0, 5, 5), {"name": "a"})])
    gdal.VectorTranslate(
        "near.json",
        str(write_features("near.gpkg", [(box(0, 0, 5, 5), {"name": "a"})])),
        dstSRS="EPSG:4326",
        format="GeoJSON",
    )
    assert column(areas(sim.map, "--regions", "near.json"), "pixels").sum() == 25
    for words, message in [
        (["points.gpkg"], "points.gpkg: has points or lines"),
        (["far.gpkg"], "far.gpkg: no region touches the map"),
        (["near.gpkg", "--region-field", "nom"], "its fields are name"),
        ([shutil.copy(sim.truth, "raster.tif")], "raster.tif: cannot be opened as a file of polygons"),
        ([shutil.copy("near.json", "near"), "--out", "near"], "is an input"),
    ]:
        assert message in refusal("areas", "--run", sim.map, "--regions", *words)


def test_regions_are_named_by_a_field_that_tells_them_apart(sim):
    fields = [{"GID": f"CHL.{i}", "NAME_0": "Chile", "NAME_1": "Sur", "NAME_2": name} for i, name in enumerate("AB")]
    write_features("r.gpkg", [(box(30 * i, 0, 20, 20), own) for i, own in enumerate(fields)])
    assert {row["region"] for row in areas(sim.map, "--regions", "r.gpkg")} == {"A", "B"}


def test_overlapping_parts_of_one_region_count_once(sim):
    parts = ",".join(box(corner, corner, 40, 40).removeprefix("POLYGON") for corner in (0, 20))
    write_features("r.gpkg", [(f"MULTIPOLYGON({parts})", {"name": "estate"})])
    assert column(areas(sim.map, "--regions", "r.gpkg"), "pixels").sum() == 2800

"""A nation's parcels: streamed, with only the fields that are needed, and burnt once."""

import json
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import box, peak_of, warnings_of, write_features
from support import rasters
from support.program import potters

pytestmark = [pytest.mark.release, pytest.mark.current, pytest.mark.xdist_group("parcels")]
SIDE, ACROSS = 3, 150


@pytest.fixture(scope="module")
def parcels(sim, tmp_path_factory):
    """A folder with more parcels than are accounted for one by one, and the map that they make."""
    folder = tmp_path_factory.mktemp("parcels")
    codes = np.random.default_rng(0).integers(1, 6, (ACROSS, ACROSS), np.uint8)
    rasters.write(folder / "map.tif", codes.repeat(SIDE, 0).repeat(SIDE, 1), sim.truth, 0)
    features = [(box(SIDE * x, SIDE * y, SIDE, SIDE), {"class": int(code)}) for (y, x), code in np.ndenumerate(codes)]
    write_features(folder / "bare.gpkg", features)
    return folder


def assessed(classes, truth, ranks=1):
    found = json.loads(potters("assess", "--map", classes, "--truth", truth, "--json", ranks=ranks))
    return found["pixels"], found["overall_accuracy"]


@pytest.mark.parametrize("name, ranks", [("p.gpkg", 3), ("p.shp", 2)])
def test_each_parcel_is_burnt_whoever_reads_it(parcels, name, ranks):
    gdal.VectorTranslate(name, str(parcels / "bare.gpkg"))
    assert assessed(parcels / "map.tif", name, ranks) == ((SIDE * ACROSS) ** 2, 1)
    gdal.Translate("corner.tif", str(parcels / "map.tif"), options="-srcwin 301 200 70 50").FlushCache()
    assert assessed("corner.tif", name, ranks) == (70 * 50, 1)


def test_bounds_that_are_out_of_date_lose_no_parcel(parcels):
    gdal.VectorTranslate("p.gpkg", str(parcels / "bare.gpkg"))
    with sqlite3.connect("p.gpkg") as file:
        file.execute("UPDATE gpkg_contents SET min_x = 0, min_y = 0, max_x = 9, max_y = 9")
    assert assessed(parcels / "map.tif", "p.gpkg") == ((SIDE * ACROSS) ** 2, 1)


def test_unused_fields_take_no_memory_and_the_class_is_still_found(parcels):
    columns = ", ".join(f"'holding ' || (fid * 7 + {i}) AS f{i}" for i in range(30))
    named = "'name ' || iif(fid = 20000, class % 5 + 1, class) AS name"
    query = f"SELECT geom, class, {named}, {columns} FROM labels"
    gdal.VectorTranslate("full.gpkg", str(parcels / "bare.gpkg"), SQLStatement=query, layerName="p")
    words = ["assess", "--map", parcels / "map.tif", "--label-field", "class", "--truth"]
    assert peak_of(*words, "full.gpkg") < peak_of(*words, parcels / "bare.gpkg") + 8e6
    assert '"class" and "name" disagree in 1 feature (id 20000)' in warnings_of(*words, "full.gpkg")


def test_each_of_many_regions_has_its_rows(sim, parcels):
    potters("areas", "--run", sim.map, "--regions", parcels / "bare.gpkg", "--out", "a.csv", ranks=2)
    rows = Path("a.csv").read_text().splitlines()[1:]
    assert len(rows) == 5 * ACROSS**2 and sum(int(row.split(",")[4]) for row in rows) == 150 * 110

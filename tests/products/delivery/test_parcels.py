"""`potters parcels`."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr

from helpers import box, classes_of, peak_of, refusal, segment, write_features
from support import rasters
from support.program import potters


def mapped(run, parcels, out="mapped.gpkg", ranks=1):
    potters("parcels", "--run", run, "--parcels", parcels, "--out", out, ranks=ranks)
    return features_of(out)


def features_of(path):
    file = ogr.Open(str(path))
    return [{**own.items(), "id": own.GetFID(), "shape": str(own.geometry())} for own in file.GetLayer()]


def assert_agree(parcels, boxes, run):
    probabilities, classes = rasters.read_scaled(run / "probabilities.tif"), classes_of(run)
    for parcel, (x, y, width, height) in zip(parcels, boxes, strict=True):
        means = probabilities[:, y : y + height, x : x + width].mean(axis=(1, 2))
        own = classes[y : y + height, x : x + width]
        assert parcel["map_pixels"] == own.size and means[parcel["map_code"] - 1] > means.max() - 1e-9
        assert parcel["map_probability"] == pytest.approx(means.max(), abs=1e-4)
        assert parcel["map_purity"] == pytest.approx(np.mean(own == parcel["map_code"]), abs=1e-4)


def test_overlapping_parcels_across_tiles_and_ranks_agree_with_numpy(sim):
    tiled = np.tile(rasters.read_scaled(sim.map / "probabilities.tif"), (6, 4)).astype(np.float32)
    potters("smooth", "--input", rasters.write(Path("p.tif"), tiled, sim.target), "--out", "map")
    boxes = np.random.default_rng(0).integers((0, 0, 1, 1), (590, 650, 30, 30), (5000, 4)).tolist() + [[0, 0, 600, 660]]
    write_features("parcels.gpkg", [(box(*own), {}) for own in boxes])
    parcels = mapped("map", "parcels.gpkg")
    assert_agree(parcels, boxes, Path("map"))
    assert mapped("map", "parcels.gpkg", "three.gpkg", ranks=3) == parcels


def test_one_below_a_pixel_has_the_pixel_that_it_lies_in_and_one_off_the_map_none(sim):
    shapes = [box(30.1, 40.1, 0.2, 0.2), box(7.6, 9.6, 0.7, 0.3), box(200, 10, 5, 5), "POLYGON EMPTY"]
    shapes.append(f"MULTIPOLYGON({box(3, 3, 2, 2)[7:]},{box(90.1, 90.1, 0.1, 0.1)[7:]})")
    parcels = mapped(sim.map, write_features("parcels.gpkg", [(shape, {}) for shape in shapes]))
    assert_agree([parcels[i] for i in (0, 1, 4)], [(30, 40, 1, 1), (7, 9, 1, 1), (3, 3, 2, 2)], sim.map)
    assert [(own["map_code"], own["map_class"], own["map_pixels"]) for own in parcels[2:4]] == [(None, None, 0)] * 2


def test_fields_ids_and_shapes_stay_as_they_were_in_their_own_crs(sim):
    values = {"fid": 2.5, "geom": " <b>Lårs ", "code": "007", "big": 2**60, "day": "2024-05-06", "map_code": "old"}
    corners = json.loads(ogr.CreateGeometryFromWkt(box(10, 10, 20, 20)).ExportToJson())
    features = [{"type": "Feature", "geometry": corners, "properties": own} for own in (values, {})]
    Path("own.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    options = "-s_srs EPSG:32630 -t_srs EPSG:4326 -lco FID=parcel -lco GEOMETRY_NAME=shape -preserve_fid"
    gdal.VectorTranslate("degrees.gpkg", "own.geojson", options=options).FlushCache()
    before, after = features_of("degrees.gpkg"), mapped(sim.map, "degrees.gpkg")
    assert [{key: own[key] for key in before[0] if key != "map_code"} for own in after] == [
        {key: value for key, value in own.items() if key != "map_code"} for own in before
    ]
    assert_agree(after, [(10, 10, 20, 20)] * 2, sim.map)
    assert mapped(sim.map, "mapped.gpkg", "again.gpkg") == after and Path("again.qml").exists()


def test_a_run_with_no_probabilities_serves_and_a_shapefiles_text_is_decoded(sim):
    boxes = [(x, y, 10, 10) for x in range(0, 150, 10) for y in range(0, 110, 10)]
    write_features("parcels.shp", [(box(*own), {"owner": "Lårs", "FID": 7}) for own in boxes], ["ENCODING=CP1252"])
    Path("parcels.cpg").unlink()
    exact, rebuilt = mapped(sim.map, "parcels.shp"), mapped(segment(sim.model, sim.target), "parcels.shp", "b.gpkg")
    assert np.mean([a["map_code"] == b["map_code"] for a, b in zip(exact, rebuilt)]) > 0.98
    assert (exact[-1]["owner"], exact[-1]["FID"]) == ("Lårs", 7)


def test_bad_input_is_refused_and_leaves_nothing(sim):
    arguments = "parcels", "--run", sim.map, "--out", "mapped.gpkg", "--parcels"
    far = write_features("far.gpkg", [(box(900, 900, 5, 5), {})])
    assert "far.gpkg: no parcel lies on a valid pixel" in refusal(*arguments, far, ranks=2)
    assert "cannot be opened as a file of polygons" in refusal(*arguments, sim.target)
    assert "exists" in refusal("parcels", "--run", sim.map, "--parcels", far, "--out", far)
    assert [path.name for path in Path().iterdir()] == ["far.gpkg"]


@pytest.mark.release
def test_memory_does_not_follow_the_parcels(sim):
    """They all lie in one tile, which is the worst case."""
    peaks = []
    for number in (60_000, 240_000):
        places = np.random.default_rng(0).random((number, 2)) * (140, 100)
        path = write_features(f"{number}.shp", [(box(x, y, 1.5, 1.5), {}) for x, y in places.round(1).tolist()])
        peaks.append(peak_of("parcels", "--run", sim.map, "--parcels", path, "--out", f"{number}.gpkg"))
    assert peaks[1] - peaks[0] < 20e6

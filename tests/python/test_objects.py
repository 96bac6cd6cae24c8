"""What other packages' objects say, and what a map in Python can do."""

import json
import subprocess
import sys
from pathlib import Path

import geopandas
import h5py
import numpy as np
import pytest
import rioxarray
import xarray
from affine import Affine
from osgeo import gdal

from helpers import box, classes_of
from support import rasters
from support.program import POTTERS, potters as program, summary

pytestmark = [pytest.mark.release, pytest.mark.current, pytest.mark.filterwarnings("ignore:.*:UserWarning")]
BUILT = str(POTTERS.parent / "python")
BANDS = ["blue", "green", "red", "nir"]
GRID = (500_000, 10, 0, 6_300_000, 0, -10)


@pytest.fixture(scope="module")
def potters():
    sys.path.insert(0, BUILT)
    import potters

    return potters


def tagged(source, path, order=range(4), scales=(1,) * 4, offsets=(0,) * 4):
    """As counts of a scale and an offset for each band."""
    values = (rasters.read(source) - np.reshape(offsets, (4, 1, 1))) / np.reshape(scales, (4, 1, 1))
    values = values.round().astype(np.int32) if scales[0] != 1 else values.astype(np.float32)
    dataset = gdal.Open(str(rasters.write(Path(path), values[list(order)], source)), gdal.GA_Update)
    for number, b in enumerate(order, 1):
        band = dataset.GetRasterBand(number)
        band.SetDescription(BANDS[b]), band.SetScale(scales[b]), band.SetOffset(offsets[b])
    dataset.FlushCache()
    return path


@pytest.fixture(scope="module")
def model(potters, sim, tmp_path_factory):
    return potters.train(tagged(sim.external, tmp_path_factory.mktemp("named") / "e.tif"), sim.labels)


@pytest.fixture(scope="module")
def result(model, sim):
    return model.segment(rioxarray.open_rasterio(sim.target), probabilities=True, align="never")


@pytest.mark.parametrize("offsets", [(0, 0, 0, 0), (-0.1, 0, 0.1, 0.2)])
@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}])
def test_bands_keep_their_names_and_scales_through_a_selection(model, result, sim, options, offsets):
    path = tagged(sim.target, "t.tif", (2, 0, 3, 1), (1e-5, 2e-5, 1e-5, 4e-5), offsets)
    opened = rioxarray.open_rasterio(path, **options)
    for data in (opened, opened.sel(band=[2, 4, 1, 3]), opened.isel(band=slice(None, None, -1)).load()):
        assert (model.segment(data, align="never").classes == result.classes).mean() > 0.999
    by_variable = rioxarray.open_rasterio(path, band_as_variable=True, **options)
    assert (model.segment(by_variable, align="never").classes == result.classes).mean() > 0.999


@pytest.mark.parametrize("locking", [True, False])
def test_a_model_opens_while_h5py_has_it(potters, sim, locking):
    alone = repr(potters.load(sim.model))
    with h5py.File(sim.model, locking=locking):
        assert repr(potters.load(sim.model)) == alone


def test_corners_are_told_from_centres_after_reductions(model, sim):
    """The attributes and coordinates are those that stackstac gives by default."""
    coordinates = {
        "band": BANDS,
        "epsg": 32630,
        "x": 500_000 + 10 * np.arange(150),
        "y": 6_300_000 - 10 * np.arange(110),
    }
    attributes = {"crs": "epsg:32630", "transform": Affine.from_gdal(*GRID), "resolution": 10}
    stack = xarray.DataArray(rasters.read(sim.target)[None], coordinates, ("time", "band", "y", "x"), attrs=attributes)
    centred = stack.assign_coords(x=stack.x + 5, y=stack.y - 5)
    for data in (stack, stack.median("time", keep_attrs=False), centred, centred.median("time", keep_attrs=False)):
        mapped = model.segment(data)
        assert mapped.transform == GRID and mapped.classes.rio.transform().to_gdal() == GRID and "30N" in mapped.crs
    assert model.segment(stack.isel(x=slice(7, None))).transform[0] == 500_070
    assert model.segment(stack.coarsen(x=2, y=2).mean(keep_attrs=True)).transform == (500_000, 20, 0, 6_300_000, 0, -20)


def test_a_result_keeps_its_grid_mapping(result):
    assert result.classes.encoding["grid_mapping"] == "spatial_ref" and result.classes.x.attrs["axis"] == "X"


def test_data_frames_serve_as_labels_truth_regions_and_areas(potters, model, result, sim):
    places = result.suggest(80, random=True)
    codes = rasters.read(sim.truth)[places.rows, places.columns]
    frame = places.to_frame().assign(**{"class": codes}).to_crs(4326)
    right = result.assess(places.labelled(codes)).confusion
    assert np.array_equal(result.assess(frame.astype({"class": "category"})).confusion, right)
    assert np.array_equal(result.assess(places.labelled([f"{code}" for code in codes])).confusion, right)
    assert len(potters.segment(sim.target, target_labels=frame).legend) >= 5

    west = geopandas.GeoDataFrame(
        {"name": ["=West"]}, geometry=geopandas.GeoSeries.from_wkt([box(0, 0, 70, 110)]), crs=32630
    )
    table = result.areas(west.set_index("name"), truth=frame)
    assert set(table.region) == {"=West"} and table.pixels.sum() == 70 * 110 and table.margin_hectares.max() > 0
    assert model.segment(sim.target, aoi=west.geometry).summary["valid_pixels"] == 70 * 110
    with pytest.raises(potters.InputError, match='^truth: its field "class" is still empty'):
        result.assess(places.to_frame())


def test_a_map_delivers_what_the_commands_do(potters, sim):
    mapped = potters.load(sim.model).segment(rioxarray.open_rasterio(sim.target), probabilities=True)
    program("sieve", "--run", sim.map, "--min-hectares", 1, "--out", "sieved")
    sieved = mapped.sieve(1)
    assert np.array_equal(sieved.classes, classes_of("sieved")) and sieved.classes.rio.crs == mapped.classes.rio.crs
    assert sieved.polygons().pixels.min() >= 100
    assert mapped.areas().hectares.values == pytest.approx(mapped.table.hectares.values, abs=1e-3)
    assert list(mapped.relabel({5: "Water", 1: 2}, out="named").table.name) == ["2", "3", "4", "Water"]
    assert potters.open_map("named").legend[-1].name == "Water" == summary(Path("named"))["classes"][-1]["name"]
    assert mapped.calibrate(sim.truth, recode={5: 5}).sets.shape == (5, 110, 150)
    assert {"f1", "area_hectares", "area_hectares_margin"} <= set(mapped.assess(sim.truth).table)
    assert "between the image" in mapped.report("r.html") and Path("r.html").stat().st_size > 10_000
    mapped.save("saved")
    assert np.array_equal(rasters.read(Path("saved/confidence.tif")), rasters.read(sim.map / "confidence.tif"))


def test_a_map_is_the_prior_of_the_next(potters, result, sim):
    later = potters.segment(sim.target, prior=result, prior_image=sim.target)
    assert np.mean(later.classes == result.classes.values) > 0.99 and np.nanmax(later.change) < 0.5
    assert later.areas(transitions=True).pixels.sum() == 150 * 110


def test_a_composite_is_callable(potters, sim):
    for day, value in (("20240601", 1000), ("20240611", 2000), ("20240621", 6000)):
        Path("scenes", day).mkdir(parents=True)
        for band in BANDS:
            rasters.write(Path("scenes", day, f"{band}.tif"), np.full((20, 20), value, np.uint16), sim.target)
    made = potters.composite("scenes", out="c.tif", scale=1e-4, season={"june": "2024-06-01/2024-06-30"})
    assert rasters.read_scaled(made)[0] == pytest.approx(0.2)


def test_the_hosts_gdal_is_left_as_it_was(sim):
    script = f"""
import sys
sys.path.insert(0, {BUILT!r})
import potters
from osgeo import gdal
gdal.DontUseExceptions()
heard = []
gdal.SetErrorHandler(lambda kind, number, text: heard.append(text))
def state(): return gdal.GetCacheMax(), gdal.GetConfigOption("VRT_SHARED_SOURCE")
before = state()
potters.load({str(sim.model)!r}).segment({str(sim.target)!r})
gdal.Open("absent.tif")
assert state() == before and len(heard) == 1, (before, state(), heard)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_command_is_a_function_with_a_result(potters, sim):
    commands = potters.commands
    assert sorted(dir(commands)) == sorted(entry["name"] for entry in json.loads(program("--manual=json"))["commands"])
    assert "min_hectares: The minimum mapping unit." in commands.sieve.__doc__
    made = commands.run(scene=[(sim.external, sim.labels)], target=sim.target, out="map", truth=sim.truth)
    assert np.array_equal(classes_of("map"), classes_of(sim.map)) and made["accuracy"]["pixels"] == 150 * 110
    sieved = commands.sieve(run="map", min_pixels=100, out="sieved")
    assert sieved["changed_pixels"] == (classes_of("map") != classes_of("sieved")).sum() > 0
    rows = commands.areas(run="map")["rows"]
    assert [row["hectares"]["mapped"] for row in rows] == pytest.approx(
        [c["hectares"] for c in summary(sim.map)["classes"]]
    )
    assert commands.info(file="map/model.h5")["format_version"] == 2
    with pytest.raises(potters.InputError, match="out is required"):
        commands.polygons(run="map")
    with pytest.raises(TypeError, match="colour"):
        commands.report(run="map", colour=1)


def test_a_function_follows_a_job_and_cancels_it_by_raising(potters, sim):
    model, seen = potters.load(sim.model), []
    result = model.segment(sim.target, progress=lambda *told: seen.append(told))
    stages, done, _ = zip(*seen)
    assert {"fit", "sweeps", "maps"} <= set(stages) and 0 <= done[0] < done[-1] <= 1

    def give_up(stage, done, seconds_left):
        if stage == "sweeps":
            raise TimeoutError

    with pytest.raises(TimeoutError):
        model.segment(sim.target, tolerance=0, max_sweeps=10**9, progress=give_up)
    page = result.publish("map", truth=rasters.read(sim.truth), title="Moor")
    assert "<title>Moor</title>" in page.read_text() and "of the map is right" in page.read_text()


def test_layers_rules_parcels_and_an_audit_take_arrays_and_frames(potters, sim):
    image, labels = rasters.read(sim.target), rasters.read(sim.truth)
    heights, lake = 100.0 * labels, np.indices(labels.shape)[0] < 10
    result = potters.segment(image, target_labels=labels, ancillary=heights, fix={2: lake}, forbid={1: [~lake]})
    assert result.summary["layers"][0]["covered_share"] == 1 and not (result.classes == 1).any()
    assert np.array_equal(result.rules == 1, lake) and (result.sieve(min_pixels=2000).classes[lake] == 2).all()
    with pytest.raises(potters.InputError, match="missing here"):
        potters.train(image, labels, categorical=labels).segment(image)

    corners = [(x, y) for x in range(0, 150, 15) for y in range(0, 110, 15)]
    shapes = geopandas.GeoSeries.from_wkt([box(x, y, 1, 1) for x, y in corners], crs=32630)
    plots = geopandas.GeoDataFrame({"class": [int(labels[y, x]) for x, y in corners]}, geometry=shapes)
    assert list(potters.open_map(sim.map).parcels(plots).map_code) == [classes_of(sim.map)[y, x] for x, y in corners]
    plots.loc[7, "class"] = plots["class"][plots["class"] != plots["class"][7]].mode()[0]
    assert potters.audit(sim.target, plots, "audit").index[0] == 7

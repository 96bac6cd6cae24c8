"""Composites from folders of band files."""

import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import refusal, translate, warnings_of
from support import rasters
from support.program import potters

BANDS = ["B03", "B04", "B08"]


@pytest.fixture
def exeter(data):
    return sorted((data / "as_found" / "exeter").iterdir())


def command(scenes, out, *options):
    return [
        "composite",
        "--scenes",
        *scenes,
        "--bands",
        *BANDS,
        "--scale",
        0.0001,
        "--offset=-0.1",
        *([] if "--max-cloud" in options else ["--max-cloud", 100]),
        "--out",
        out,
        *options,
    ]


def plain_median(scenes, like):
    """The bands' medians and the count of clear observations, by GDAL's warper and NumPy."""

    def on_grid(path):
        canvas = gdal.Translate("", str(like), options="-of MEM -b 1 -ot Float64 -a_nodata none")
        canvas.GetRasterBand(1).Fill(0)
        gdal.Warp(canvas, str(path), errorThreshold=0)
        return canvas.ReadAsArray()

    stack = np.array([[on_grid(scene / f"{band}.tif") for band in (*BANDS, "SCL")] for scene in scenes])
    clear = np.isin(stack[:, 3], [2, 4, 5, 6, 7]) & np.all(stack[:, :3] > 0, axis=1)
    with warnings.catch_warnings(action="ignore"):
        return np.nanmedian(np.where(clear[:, None], stack[:, :3] * 0.0001 - 0.1, np.nan), axis=0), clear.sum(axis=0)


def read_composite(path):
    values = rasters.read(Path(path))
    return np.where(values == -9999, np.nan, values)


def band_names(path):
    dataset = gdal.Open(path)
    return [dataset.GetRasterBand(b + 1).GetDescription() for b in range(dataset.RasterCount)]


def test_scenes_on_one_grid_keep_it(exeter):
    potters(*command(exeter[2:], "c.tif"))
    scene, made = gdal.Open(str(exeter[2] / "B04.tif")), gdal.Open("c.tif")
    assert (made.GetGeoTransform(), made.RasterXSize, made.RasterYSize) == (scene.GetGeoTransform(), 354, 335)
    median, _ = plain_median(exeter[2:], "c.tif")
    green, _, infrared = np.maximum(median, 0)
    assert band_names("c.tif") == [*BANDS, "NDWI"] and np.isnan(median).any()
    assert np.allclose(
        read_composite("c.tif"), [*median, (green - infrared) / (green + infrared)], atol=1e-5, equal_nan=True
    )


def test_five_dates_in_three_crss_equal_a_plain_median_on_any_ranks(exeter):
    potters(*command(exeter, "one.tif", "--tile-size", 100))
    potters(*command([exeter[0].parent], "three.tif", "--tile-size", 100), ranks=3)
    assert np.array_equal(rasters.read(Path("one.tif")), rasters.read(Path("three.tif")))
    median, count = plain_median(exeter, "one.tif")
    assert np.allclose(read_composite("one.tif")[:3], median, atol=1e-6, equal_nan=True)
    assert np.array_equal(rasters.read(Path("one_count.tif")), count) and count.max() == 5


def test_seasons_stack_as_named_bands_on_a_chosen_grid(exeter):
    potters(
        *command(
            exeter,
            "c.tif",
            "--season",
            "june=2024-06-01/2024-06-30",
            "--season",
            "august=2024-08-01/2024-08-26",
            "--ndvi",
            "--crs",
            "EPSG:27700",
            "--resolution",
            50,
        )
    )
    assert band_names("c.tif") == [
        f"{season}_{band}" for season in ("june", "august") for band in (*BANDS, "NDWI", "NDVI")
    ]
    assert gdal.Open("c.tif").GetGeoTransform()[1] == 50
    values = read_composite("c.tif")
    assert np.allclose(values[:3], plain_median(exeter[:2], "c.tif")[0], atol=1e-6, equal_nan=True)
    assert np.allclose(values[5:8], plain_median(exeter[2:], "c.tif")[0], atol=1e-6, equal_nan=True)
    assert np.nanmedian(values[9] - (values[7] - values[6]) / (values[7] + values[6])) == pytest.approx(0, abs=1e-6)
    assert "winter: has no usable scene" in refusal(
        *command(exeter, "c.tif", "--season", "june=2024-06-01/2024-06-30", "--season", "winter=2024-12-01/2024-12-31")
    )


def test_halves_and_reprocessings_of_one_day_count_once(exeter):
    for name, window in [
        ("S2A_20240801_0", "0 0 354 335"),
        ("S2A_20240801_1", "0 0 200 335"),
        ("S2A_20240801_2", "200 0 154 335"),
    ]:
        Path(name).mkdir()
        for band in (*BANDS, "SCL"):
            translate(exeter[2] / f"{band}.tif", f"{name}/T30UVB_{band}_20m.tif", f"-srcwin {window}")
    potters(*command(["."], "parts.tif"))
    potters(*command([exeter[2]], "whole.tif"))
    for suffix in (".tif", "_count.tif"):
        assert np.array_equal(rasters.read(Path("parts" + suffix)), rasters.read(Path("whole" + suffix)))


def test_other_tools_names_are_understood(exeter):
    for scene in exeter[2:]:
        folder = Path(f"download_20250101_{scene.name}")
        folder.mkdir()
        for band in (*BANDS, "SCL"):
            shutil.copyfile(scene / f"{band}.tif", folder / f"Sentinel-2_L2A_{band}_(Raw).tiff")
    potters(*command(["."], "c.tif", "--layout", "parts"))
    potters(*command(["."], "c.tif"))
    assert np.array_equal(rasters.read(Path("c_count.tif")), plain_median(exeter[2:], "c.tif")[1])
    assert sorted(path.name for path in Path().glob("c*")) == ["c.qml", "c.tif", "c_count.qml", "c_count.tif"]


def test_cloud_is_measured_where_no_catalogue_states_it(exeter):
    cloud = [
        100 * np.isin(codes[codes > 0], [8, 9, 10]).mean()
        for codes in (rasters.read(s / "SCL.tif") for s in exeter[2:])
    ]
    limit = sorted(cloud)[1] - 0.01
    potters(*command(exeter[2:], "c.tif", "--max-cloud", limit))
    assert np.array_equal(rasters.read(Path("c_count.tif")), plain_median([exeter[2 + np.argmin(cloud)]], "c.tif")[1])


def test_faulty_folders_are_named(exeter):
    shutil.copytree(exeter[2], "scene", ignore=shutil.ignore_patterns("SCL*"), copy_function=shutil.copyfile)
    assert "clouds are not masked" in warnings_of(*command(["scene"], "c.tif"))
    assert "has no date in its name" in refusal(*command(["scene"], "c.tif", "--season", "a=2024-01-01/2024-12-31"))
    assert "absent: is not a folder" in refusal(*command(["absent"], "c.tif"))
    before = Path("c.tif").read_bytes()
    Path("scene/B04.tif").write_bytes((exeter[2] / "B04.tif").read_bytes()[:90_000])
    assert "B04.tif" in refusal(*command(["scene"], "c.tif"), ranks=2) and Path("c.tif").read_bytes() == before

"""What a scene's counts mean, by each publisher's metadata. Every product here holds the same reflectance."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import attempt, refusal, warnings_of
from support import rasters
from support.program import potters

REFLECTANCE = np.array([0.03, 0.06, 0.05, 0.30, 0.20, 0.10])[:, None, None] + np.zeros((6, 8, 16))
S2_BANDS = ["B02", "B03", "B04", "B08", "B11", "B12"]


@pytest.fixture
def put(sim):
    def write(path, plane, kind="u2"):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        return str(
            rasters.write(Path(path), np.broadcast_to(np.round(plane), (8, 16)).astype(kind), sim.target).resolve()
        )

    return write


def composite(*arguments):
    """The warnings, and where the sky was clear in the first row. The values must be right there."""
    warnings = warnings_of("composite", *arguments, "--out", "c.tif", "--max-cloud", 100, "--ndvi")
    values, seen = rasters.read(Path("c.tif")), rasters.read(Path("c_count.tif"))
    assert np.allclose(values[:6, seen > 0], REFLECTANCE[:, seen > 0], atol=1e-4)
    assert np.allclose(values[7, seen > 0], 0.25 / 0.35, atol=1e-3)
    return warnings, list(seen[0])


def safe(put, day, baseline, offsets, quantification=10000):
    root = f"scenes/S2A_MSIL2A_{day}T100000_N{baseline}_R079_T30UVB_{day}T120000.SAFE"
    for band, plane, place in zip(S2_BANDS, REFLECTANCE, [1, 2, 3, 7, 11, 12]):
        counts = plane * quantification - (offsets[place] if offsets else 0)
        counts[:, :2] = [0, 65535]
        put(f"{root}/GRANULE/L2A/IMG_DATA/R10m/T30UVB_{day}T100000_{band}_10m.tif", counts)
        put(f"{root}/GRANULE/L2A/IMG_DATA/R60m/T30UVB_{day}T100000_{band}_60m.tif", 9)
        put(f"{root}/GRANULE/L2A/QI_DATA/MSK_DETFOO_{band}.tif", 1)
    put(f"{root}/GRANULE/L2A/IMG_DATA/R20m/T30UVB_{day}T100000_SCL_20m.tif", 4)
    special = "".join(f"<S><SPECIAL_VALUE_INDEX>{n}</SPECIAL_VALUE_INDEX></S>" for n in (0, 65535))
    listed = "".join(f'<BOA_ADD_OFFSET band_id="{b}">{n}</BOA_ADD_OFFSET>' for b, n in enumerate(offsets))
    Path(root, "MTD_MSIL2A.xml").write_text(
        f'<n1:P xmlns:n1="urn:p">{special}<AOT_QUANTIFICATION_VALUE>7</AOT_QUANTIFICATION_VALUE>'
        f"<BOA_QUANTIFICATION_VALUE>{quantification}</BOA_QUANTIFICATION_VALUE>{listed}</n1:P>"
    )
    return Path(root)


def test_safe_products_follow_their_metadata_also_zipped(put):
    product = safe(put, "20220601", "0400", range(-1000, -2300, -100), 20000)
    assert composite("--scenes", "scenes") == ("", [0, 0] + [1] * 14)
    zipped = shutil.make_archive("scenes/download", "zip", "scenes", product.name)
    shutil.rmtree(product)
    assert composite("--scenes", zipped)[1][2] == 1
    older = safe(put, "20210601", "0300", [])
    assert composite("--scenes", "scenes") == ("", [0, 0] + [2] * 14)
    (older / "MTD_MSIL2A.xml").write_text("<cut")
    assert "MTD_MSIL2A.xml: is not valid XML" in refusal("composite", "--scenes", "scenes", "--out", "c.tif")


def test_a_safe_product_without_its_metadata_goes_by_its_baseline(put):
    (safe(put, "20220601", "0400", [-1000] * 13) / "MTD_MSIL2A.xml").unlink()
    assert composite("--scenes", "scenes")[0] == ""


def landsat(put, product, numbers, scale=2.75e-5):
    for number, plane in zip(numbers, REFLECTANCE):
        put(f"scenes/{product}_SR_B{number}.TIF", (plane + 0.2) / scale)
    put(f"scenes/{product}_SR_QA_AEROSOL.TIF", 9)
    put(f"scenes/{product}_QA_PIXEL.TIF", 21824 + np.array([1, 2, 4, 8, 16, 32, 128] + [0] * 9))


def test_landsat_bands_go_by_sensor_and_qa_pixel_masks(put):
    landsat(put, "LT05_L2SP_203024_20010601_20200917_02_T1", "123457")
    landsat(put, product := "LC09_L2SP_203024_20220601_20230917_02_T1", "234567", 2e-5)
    factors = "".join(f"REFLECTANCE_MULT_BAND_{n} = {{0}}\nREFLECTANCE_ADD_BAND_{n} = -0.2\n" for n in range(1, 8))
    Path(f"scenes/{product}_MTL.txt").write_text(
        f"GROUP = LEVEL2_SURFACE_REFLECTANCE_PARAMETERS\n{factors.format(2e-5)}"
        f"GROUP = LEVEL1_RADIOMETRIC_RESCALING\n{factors.format(9)}"
    )
    assert composite("--scenes", "scenes") == ("", [0] * 6 + [2] * 10)
    assert composite("--scenes", shutil.make_archive("both", "tar", "scenes"))[1][-1] == 2
    assert "give names such as red" in refusal("composite", "--scenes", "scenes", "--bands", "B3", "--out", "c.tif")


def test_an_item_from_before_stac_1_gives_its_bands_by_index(put):
    landsat(put, product := "LC08_L2SP_203024_20200601_20200917_02_T1", "234567")
    assets = {f"SR_B{n}.TIF": {"href": f"{product}_SR_B{n}.TIF", "eo:bands": [n - 2]} for n in range(2, 8)}
    properties = {"datetime": "2020-06-01T11:00:00Z", "eo:bands": [{"name": f"SR_B{n}"} for n in range(2, 8)]}
    item = {"stac_version": "0.9.0", "id": product, "properties": properties, "assets": assets}
    Path(f"scenes/{product}_SR_stac.json").write_text(json.dumps(item))
    assert composite("--scenes", "scenes") == ("", [0] * 6 + [1] * 10)


@pytest.mark.parametrize("text", ['{"stac_version": "1.0.0", "properties": 3}', '{"cut short'])
def test_a_bad_side_file_is_only_a_warning(put, text):
    landsat(put, product := "LC08_L2SP_203024_20200601_20200917_02_T1", "234567")
    Path(f"scenes/{product}_SR_stac.json").write_text(text)
    warnings, seen = composite("--scenes", "scenes")
    assert "_SR_stac.json: " in warnings and "read without it" in warnings and seen[-1] == 1


def test_a_landsat_number_is_written_as_a_name(put):
    landsat(put, "LE07_L2SP_203024_20010601_20200917_02_T1", "123457")
    potters("composite", "--scenes", "scenes", "--bands", "B3", "--out", "c.tif")
    made = gdal.Open("c.tif")
    assert made.GetRasterBand(1).GetDescription() == "red" and made.ReadAsArray()[0, -1] == pytest.approx(
        0.05, abs=1e-4
    )


def test_hls_joins_both_sensors(put):
    for product, numbers in [("L30.T30UVB.2021153", "02 03 04 05 06 07"), ("S30.T30UVB.2021160", "02 03 04 8A 11 12")]:
        stem = f"scenes/HLS.{product}T110000.v2.0"
        put(f"{stem}.B08.tif", 9, "i2")
        for number, plane in zip(numbers.split(), REFLECTANCE):
            put(f"{stem}.B{number}.tif", plane * 10000, "i2")
        put(f"{stem}.Fmask.tif", np.array([255, 2, 4, 8, 16, 32, 64] + [0] * 9), "u1")
    assert composite("--scenes", "scenes", "--season", "a=2021-06-02/2021-06-09") == ("", [0] * 5 + [2] * 11)


SCALING = {"raster:scale": 2e-4, "raster:offset": -0.2}


@pytest.mark.parametrize(
    "key, fields, properties, scale",
    [
        ("{}_10m", SCALING, {}, 2e-4),
        ("{}", {"bands": [SCALING]}, {}, 2e-4),
        ("{}", {}, SCALING, 2e-4),
        ("{}", {}, {"s2:processing_baseline": "05.10"}, 1e-4),
        ("{}_10m", {}, {"processing:version": "04.00"}, 1e-4),
    ],
)
def test_items_of_any_catalogue(put, key, fields, properties, scale):
    assets = {"B04_20m": {"href": put("coarse.tif", 9)}} if "_" in key else {}
    for band, plane in zip(S2_BANDS, REFLECTANCE):
        assets[key.format(band)] = {"href": put(f"{band}.tif", plane / scale + 1000), **fields}
    assets["SCL_20m"] = {"href": put("scl.tif", np.array([9] + [4] * 15))}
    properties = {"datetime": "2024-06-01T11:00:00Z", "platform": "Sentinel-2B", **properties}
    Path("item.json").write_text(json.dumps({"id": "one", "properties": properties, "assets": assets}))
    assert composite("--items", "item.json") == ("", [0] + [1] * 15)


@pytest.mark.parametrize("kind", ["u2", "f4"])
def test_counts_of_unknown_scale_draw_a_warning(put, kind):
    for band, plane in zip(S2_BANDS, REFLECTANCE):
        put(f"scene/{band}.tif", plane * 10000, kind)
    assert "scene: nothing says what its counts mean" in warnings_of("composite", "--scenes", "scene", "--out", "c.tif")
    assert "counts" not in composite("--scenes", "scene", "--scale", 1e-4)[0]


def test_plain_folders_of_other_bands(put):
    for day, level in enumerate([-9, -12, -20], 1):
        put(f"radar/s1a_2024060{day}_vv.tif", level, "f4")
        put(f"radar/s1a_2024060{day}_vh.tif", level - 6, "f4")
    potters("composite", "--scenes", "radar", "--bands", "VV", "VH", "--out", "c.tif")
    assert list(rasters.read(Path("c.tif"))[:, 0, 0]) == [-12, -18]


def test_cloudy_scenes_are_counted(put):
    safe(put, "20210601", "0300", [])
    put(next(safe(put, "20210602", "0300", []).glob("**/*SCL*")), 9)
    assert "skipped 1 of 2 scenes" in attempt("composite", "--scenes", "scenes", "--out", "c.tif").stderr


def test_dates_and_tiles_may_follow_the_band(sim):
    """As AppEEARS names its files."""
    Path("scenes").mkdir()
    for day, value in (("2023010", 1000), ("2023026", 2000), ("2023042", 6000)):
        for tile, columns in (("18S", np.s_[:10]), ("19S", np.s_[10:])):
            values = np.full((20, 20), -9999, np.int16)
            values[:, columns] = value
            for band in ("B02", "B03", "B04", "B05", "B06", "B07"):
                rasters.write(Path(f"scenes/HLSL30.020_{band}_doy{day}_aid0001_{tile}.tif"), values, sim.target, -9999)
    potters("composite", "--scenes", "scenes", "--scale", 0.0001, "--out", "c.tif")
    assert (
        rasters.read_scaled(Path("c.tif"))[2] == pytest.approx(0.2) and (rasters.read(Path("c_count.tif")) == 3).all()
    )

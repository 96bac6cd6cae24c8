"""Large images: memory, refusal, and sparse mosaics."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import classes_of, refusal, segment, translate, write_features
from support import rasters
from support.program import summary


def test_a_run_that_cannot_fit_is_refused_with_its_need(sim):
    translate(sim.target, "huge.vrt", "-outsize 200000 200000")
    message = refusal("segment", "--model", sim.model, "--image", "huge.vrt", "--out", "out", status=1)
    assert "huge.vrt" in message and "needs about" in message and not Path("out").exists()
    translate(sim.target, "large.vrt", "-outsize 6000 6000")
    assert "SLURM's --mem is 524 MB" in refusal(
        "segment",
        "--model",
        sim.model,
        "--image",
        "large.vrt",
        "--out",
        "out",
        status=1,
        env={"SLURM_MEM_PER_NODE": "500"},
    )


def test_a_mosaic_of_more_than_2_to_the_32_pixels_costs_only_its_data(sim):
    corners = [(0, 0), (69_632, 1024), (40_960, 69_632)]
    for n, (column, row) in enumerate(corners):
        x, y = 500_000 + 10 * column, 6_300_000 - 10 * row
        translate(sim.target, f"{n}.tif", f"-a_ullr {x} {y} {x + 1500} {y - 1100}")
    gdal.BuildVRT("mosaic.vrt", ["0.tif", "1.tif", "2.tif"]).FlushCache()
    out = segment(sim.model, "mosaic.vrt", ranks=2).rename("moved")

    run = summary(out)
    assert run["width"] * run["height"] > 2**32 and (run["valid_pixels"], run["tiles"]) == (3 * 150 * 110, 3)
    assert sum(path.stat().st_size for path in out.rglob("*")) < 5e6
    for name in ("classes.vrt", "classes.tif"):
        mosaic = gdal.Open(str(out / name))
        for column, row in corners:
            assert np.mean(mosaic.ReadAsArray(column, row, 150, 110) == classes_of(sim.map)) > 0.998
        assert not mosaic.ReadAsArray(30_000, 30_000, 64, 64).any()


@pytest.mark.parametrize("aoi", ["box", "polygon"])
def test_an_area_of_interest_crops_and_masks(sim, aoi):
    if aoi == "box":
        area, pixels = ["--aoi=-2.995,56.836,-2.985,56.841"], 61 * 55.6
    else:
        triangle = "POLYGON((500200 6299800,501200 6299800,500200 6299000,500200 6299800))"
        area, pixels = ["--aoi", write_features("aoi.gpkg", [(triangle, {})])], 4000
    out = segment(sim.model, sim.target, *area)
    assert summary(out)["valid_pixels"] == pytest.approx(pixels, rel=0.03)
    x, _, _, y, _, _ = gdal.Open(str(out / "classes.tif")).GetGeoTransform()
    part = classes_of(out)
    whole = rasters.read(sim.truth)[round((6_300_000 - y) / 10) :, round((x - 500_000) / 10) :]
    assert np.mean((part == whole[: part.shape[0], : part.shape[1]])[part > 0]) > 0.96
    assert "misses the image" in refusal(
        "segment", "--model", sim.model, "--image", sim.target, "--out", "o", "--aoi", "1,2,3,4"
    )

"""Large images: memory, refusal, and sparse mosaics."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal

from helpers import assert_same_bits, classes_of, refusal, segment, translate, write_features
from support import rasters
from support.program import potters, summary


def test_a_run_that_cannot_fit_is_refused_with_its_need(sim):
    translate(sim.target, "huge.vrt", "-outsize 200000 200000")
    message = refusal("segment", "--model", sim.model, "--image", "huge.vrt", "--out", "out", status=1)
    assert "huge.vrt" in message and "needs about" in message and not Path("out").exists()
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--out", "out"]
    assert "SLURM's --mem is 52" in refusal(*arguments, status=1, env={"SLURM_MEM_PER_NODE": "50"})
    assert "--memory is 31" in refusal(*arguments, "--memory", "30M", status=1, ranks=2)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """The arguments of a run whose lattice takes most of its memory, and its result with no limit."""
    folder = tmp_path_factory.mktemp("large")
    potters("simulate", "--out", folder, "--size", "256x256", "--classes", 24, "--bands", 3)
    potters(
        "train",
        "--image",
        folder / "external.tif",
        "--labels",
        folder / "external_labels.tif",
        "--model",
        folder / "m.h5",
        "--gaussians",
        1,
    )
    image = np.tile(rasters.read(folder / "target.tif"), (7, 8))
    image[:, :300, :600] = image[0, 900:1100] = np.nan
    rasters.write(folder / "t.tif", image, folder / "target.tif")
    arguments = [folder / "m.h5", folder / "t.tif", "--new-classes", 0, "--max-sweeps", 3, "--threads", 1]
    return arguments, segment(*arguments, out=folder / "free")


@pytest.mark.release
@pytest.mark.xdist_group("large")
@pytest.mark.parametrize("ranks, megabytes", [(1, 300), (2, 250)])
def test_a_run_keeps_within_its_memory_with_the_same_bits(large, ranks, megabytes):
    (arguments, free), limit = large, megabytes << 20
    assert summary(free)["peak_memory_bytes"]["max"] > 1.4 * limit
    out = segment(*arguments, "--memory", limit, ranks=ranks)
    assert summary(out)["peak_memory_bytes"]["max"] < limit
    assert_same_bits(out, free)
    options = ["--json", "--nodes", 1, "--ranks-per-node", ranks, "--threads-per-rank", 1, "--memory", limit]
    planned = json.loads(potters("plan", "--model", arguments[0], "--image", *arguments[1:], *options))["requested"]
    assert planned["fits"] and planned["spilled_bytes_per_rank"] > 0 and planned["memory_bytes_per_rank"] < limit


@pytest.mark.release
@pytest.mark.xdist_group("large")
def test_a_full_scratch_disk_is_an_error_that_keeps_the_checkpoint(large, small_disk):
    arguments, free = large
    small_disk("scratch")
    segment(*arguments[:5], 2, "--checkpoint-every", 0)
    before = Path("out/checkpoint.h5").stat()
    limited = [*arguments, "--resume", "--memory", "300M"]
    message = refusal(
        "segment", "--out", "out", "--scratch", "scratch", "--model", limited[0], "--image", *limited[1:], status=1
    )
    assert "scratch" in message and Path("out/checkpoint.h5").stat().st_mtime_ns == before.st_mtime_ns
    assert_same_bits(segment(*limited), free)


@pytest.mark.release
@pytest.mark.xdist_group("large")
def test_stripes_give_the_posterior_of_every_pixel(large):
    arguments, free = large
    with h5py.File(free / "posterior.h5") as some, h5py.File(
        segment(*arguments, "--full-sweeps") / "posterior.h5"
    ) as every:
        won = [np.sum(each["b"][:] - each["prior_b"][:]) for each in (some, every)]
        assert won[0] == pytest.approx(won[1], rel=1e-3)
        assert 0 < np.abs(some["m"][:] - every["m"][:]).max() < 0.01


def bytes_of_blank_blocks(path):
    """At full resolution, of a file whose last block is one. libtiff needs each of them."""
    dataset = gdal.Open(str(path))
    columns, rows = -(-dataset.RasterXSize // 256), -(-dataset.RasterYSize // 256)
    size = dataset.GetRasterBand(1).GetMetadataItem(f"BLOCK_SIZE_{columns - 1}_{rows - 1}", "TIFF")
    return columns * rows * int(size)


@pytest.mark.slow
def test_a_mosaic_of_more_than_2_to_the_32_pixels_costs_only_its_data(sim):
    corners = [(0, 0), (69_632, 1024), (40_960, 69_632)]
    for n, (column, row) in enumerate(corners):
        x, y = 500_000 + 10 * column, 6_300_000 - 10 * row
        translate(sim.target, f"{n}.tif", f"-a_ullr {x} {y} {x + 1500} {y - 1100}")
    gdal.BuildVRT("mosaic.vrt", ["0.tif", "1.tif", "2.tif"]).FlushCache()
    out = segment(sim.model, "mosaic.vrt", ranks=2).rename("moved")

    run = summary(out)
    assert run["width"] * run["height"] > 2**32 and (run["valid_pixels"], run["tiles"]) == (3 * 150 * 110, 3)
    blanks = sum(map(bytes_of_blank_blocks, out.glob("*.parts/*.tif")))
    assert sum(path.stat().st_size for path in out.rglob("*")) - blanks < 5e6 and blanks < 8.5e6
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

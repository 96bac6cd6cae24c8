"""`potters plan`, and the memory that it predicts."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import refusal, segment, translate
from support import rasters
from support.program import potters, summary
from support.scenes import country


def plan(model, image, *options):
    return json.loads(potters("plan", "--model", model, "--image", image, "--json", *options))


def test_a_small_image_is_planned_as_it_is_run(sim):
    image = rasters.read(sim.target)
    image[:, :70, :70] = np.nan
    rasters.write(Path("t.tif"), image, sim.target)
    found = plan(sim.model, "t.tif", "--nodes", 1, "--ranks-per-node", 2, "--tile-size", 64)
    run = summary(segment(sim.model, "t.tif", "--tile-size", 64, ranks=2))
    assert (found["valid_pixels"], found["classes"]) == (run["valid_pixels"], len(run["classes"]))
    assert (found["requested"]["tiles"], found["requested"]["imbalance"]) == (run["tiles"], run["imbalance"])
    assert 0 < found["requested"]["halo_bytes_per_sweep"] < 2 * 5 * (150 + 110)
    assert "no number of such nodes" in refusal(
        "plan", "--model", sim.model, "--image", "t.tif", "--memory-per-node", 0.1
    )


@pytest.mark.release
def test_each_speed_sets_its_part_of_the_time(sim):
    speeds = ["--disk-speed", 0.001, "--network-speed", 0.002, "--file-system-speed", 0.001]
    image = translate(sim.target, "large.vrt", "-outsize 6000 6000")
    shape = ["--nodes", 2, "--ranks-per-node", 1, "--threads-per-rank", 1, "--memory", "300M"]
    fast, slow = (plan(sim.model, image, *shape, *each)["requested"] for each in ([], speeds))
    assert slow["projected_seconds"] == pytest.approx(sum(slow["projected_parts"].values()))
    fast, slow = fast["projected_parts"], slow["projected_parts"]
    assert slow["scratch"] == pytest.approx(1000 * fast["scratch"]) and fast["scratch"] > 0
    assert slow["network"] > 100 * fast["network"] and slow["file_system"] > fast["file_system"] + 0.5
    assert fast["start"] > 1


@pytest.mark.release
def test_a_country_is_partitioned_for_4096_ranks(sim):
    image, pixels = country(sim.target, Path("."))
    found = plan(
        sim.model, image, "--nodes", 64, "--ranks-per-node", 64, "--threads-per-rank", 1, "--memory-per-node", 32
    )
    assert found["valid_pixels"] == pytest.approx(pixels, rel=0.01) and pixels > 2e9
    assert found["requested"]["ranks"] == 4096 and found["requested"]["imbalance"] < 0.05
    assert found["recommended"]["fits"] and 2 <= found["recommended"]["nodes"] <= 8


@pytest.mark.release
def test_memory_is_as_planned_and_at_most_75_bytes_a_pixel():
    potters("simulate", "--out", ".", "--size", "512x512", "--bands", 6, "--classes", 16)
    potters("train", "--image", "external.tif", "--labels", "external_labels.tif", "--model", "m.h5", "--gaussians", 1)
    peaks = {}
    for side, ranks, threads in [(1024, 1, 2), (2048, 1, 2), (3072, 1, 2), (2048, 2, 1)]:
        translate("target.tif", "t.vrt", f"-outsize {side} {side}")
        options = ["--new-classes", 0, "--one-zone", "--threads", threads]
        peak = summary(segment("m.h5", "t.vrt", *options, "--max-sweeps", 2, ranks=ranks))["peak_memory_bytes"]["max"]
        found = plan("m.h5", "t.vrt", *options, "--nodes", 1, "--ranks-per-node", ranks, "--threads-per-rank", threads)
        assert found["requested"]["memory_bytes_per_rank"] == pytest.approx(peak, rel=0.15)
        peaks[side, ranks, threads] = peak
    assert (peaks[3072, 1, 2] - peaks[2048, 1, 2]) / (3072**2 - 2048**2) <= 75


@pytest.mark.release
def test_several_sizes_come_with_core_hours_and_the_bytes_of_the_run(sim):
    image = translate(sim.target, "t.tif", "-outsize 1500 1500 -r cubic -co TILED=YES")
    shape = ["--nodes", 1, 4, "--ranks-per-node", 1, "--threads-per-rank", 2]
    found = plan(sim.model, image, *shape)
    one, four = found["sizes"]
    assert one == found["requested"] and four["core_hours"] == pytest.approx(8 * four["projected_seconds"] / 3600)
    assert one["bytes_sent"] == 0 < four["bytes_sent"]
    run = summary(segment(sim.model, image))
    for key in ("bytes_read", "bytes_written"):
        assert one[key] == pytest.approx(run[key], rel=0.1)
    guided = plan(sim.model, image, *shape, "--prior", "to_come.tif", "--target-labels", "to_come.gpkg")["requested"]
    assert all(guided[key] > one[key] for key in ("memory_bytes_per_rank", "bytes_written", "unshared_seconds"))


@pytest.mark.release
def test_a_country_is_sized_from_its_outline_and_a_sample(sim):
    sample = gdal.Open(str(sim.target))
    x, size, _, y, _, _ = sample.GetGeoTransform()
    corners = [(x + 1000 * size * i, y - 1000 * size * j) for i, j in ((-9, -9), (21, -9), (-9, 31), (-9, -9))]
    crs = {"type": "name", "properties": {"name": f"EPSG:{sample.GetSpatialRef().GetAuthorityCode(None)}"}}
    Path("land.json").write_text(json.dumps({"type": "Polygon", "crs": crs, "coordinates": [corners]}))
    found = plan(sim.model, sim.target, "--outline", "land.json", "--nodes", 2, "--tile-size", 256)
    assert found["valid_pixels"] == pytest.approx(30_000 * 40_000 / 2, rel=0.002)
    assert found["requested"]["tiles"] == pytest.approx(found["valid_pixels"] / 256**2, rel=0.02)
    assert found["classes"] == len(summary(sim.map)["classes"])
    words = ["--outline", "land.json", "--script", "s.sbatch", "--out", "map"]
    assert "would map only the sample" in refusal("plan", "--model", sim.model, "--image", sim.target, *words)


@pytest.mark.release
def test_fewer_hours_take_more_nodes(sim):
    image = translate(sim.target, "t.vrt", "-outsize 9000 9000")
    # A slow scratch disk rules the forecast, so that the timing of the trial cannot decide.
    shape = ["--ranks-per-node", 1, "--threads-per-rank", 1, "--memory", "300M", "--disk-speed", 0.001]
    slow = plan(sim.model, image, *shape, "--hours", 1000)["recommended"]
    assert slow["projected_parts"]["scratch"] > 0.9 * slow["projected_seconds"]
    quick = plan(sim.model, image, *shape, "--hours", 0.7 * slow["projected_seconds"] / 3600)["recommended"]
    assert slow["nodes"] == 1 < quick["nodes"]

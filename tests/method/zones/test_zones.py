"""Targets whose parts differ in radiometry."""

from pathlib import Path

import numpy as np
import pytest

from helpers import SANITIZED, Inputs, accuracy, assert_same_bits, attempt, segment
from support import rasters, trials
from support.program import potters, summary


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    """A target of four districts, and its map."""
    folder = tmp_path_factory.mktemp("wide")
    potters("simulate", "--out", folder, "--size", "720x720", "--external-size", "256x256", "--bands", 5)
    inputs = Inputs(folder)
    potters(*inputs.run(inputs.map))
    return inputs


@pytest.mark.release
def test_one_scene_is_one_zone(wide):
    assert [zone["applied"] for zone in summary(wide.map)["zones"]] == [False]
    assert np.all(rasters.read(wide.map / "zones.tif") == 1)


def test_zones_are_found_to_the_pixel_on_any_ranks_and_survive_a_checkpoint(wide):
    true_zones = trials.shifted_in_zones(wide.target, 2 if SANITIZED else 3, Path("zoned.tif"))
    out = segment(wide.model, "zoned.tif")
    found = rasters.read(out / "zones.tif")
    assert [zone["pixels"] for zone in summary(out)["zones"]] == list(np.bincount(found.ravel())[1:])
    commonest = [np.bincount(found[true_zones == zone]).argmax() for zone in np.unique(true_zones)]
    assert sorted(commonest) == list(np.unique(found)) and np.mean(np.array(commonest)[true_zones] == found) > 0.98
    assert accuracy(out, wide.truth) > accuracy(wide.map, wide.truth) - 0.01
    assert "The zones" in (out / "report.html").read_text()
    assert accuracy(segment(wide.model, "zoned.tif", "--one-zone", out="one"), wide.truth) < 0.85

    segment(wide.model, "zoned.tif", "--max-sweeps", 1, "--checkpoint-every", 0, out="parts", ranks=4)
    resumed = attempt("segment", "--model", wide.model, "--image", "zoned.tif", "--out", "parts", "--resume", ranks=3)
    assert "resumed from" in resumed.stderr
    assert_same_bits(out, "parts")


@pytest.mark.release
def test_a_smooth_drift_is_followed(wide):
    image = rasters.read(wide.target)
    image += np.float32([0.1, 0.08, -0.05, 0.06, 0.02])[:, None, None] * np.linspace(0, 1, 720, dtype=np.float32)
    rasters.write(Path("ramp.tif"), image, wide.target)
    assert accuracy(segment(wide.model, "ramp.tif"), wide.truth) > 0.98
    assert accuracy(segment(wide.model, "ramp.tif", "--one-zone"), wide.truth) < 0.9


@pytest.mark.release
def test_a_class_of_one_region_is_born_and_is_no_zone(wide):
    image = np.tile(rasters.read(wide.target), (1, 6, 6))
    image[:, 3000:3200, 1100:1300] = np.random.default_rng(0).normal(0.45, 0.015, (5, 200, 200))  # 0.2% of it.
    out = segment(wide.model, rasters.write(Path("country.tif"), image, wide.target))
    new = rasters.read(out / "classes.tif") == 7
    assert new[3000:3200, 1100:1300].mean() > 0.99 and new.sum() < 41_000
    assert (len(summary(out)["zones"]), len(summary(out)["classes"])) == (1, 7)


def test_an_aligned_map_is_less_certain(sim):
    rasters.write(Path("dim.tif"), rasters.read(sim.target) / 2, sim.target)
    aligned, plain = summary(segment(sim.model, "dim.tif")), summary(sim.map)
    assert aligned["alignment"]["applied"] and aligned["expected_accuracy"] < plain["expected_accuracy"] - 0.1

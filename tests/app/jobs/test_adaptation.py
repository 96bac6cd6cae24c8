"""Alignment, the trust study and calibration from points."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from helpers import Inputs, classes_of, point, refusal, segment, write_features
from support import rasters
from support.program import potters, summary


def test_a_radiometric_shift_is_undone_despite_a_cloud(sim):
    gain, offset = np.array([0.7, 1.3, 0.9, 1.1]), np.array([0.2, 0.05, -0.1, 0.1])
    image = (rasters.read(sim.external) - offset[:, None, None]) / gain[:, None, None]
    image[:, :25, :40] = np.random.default_rng(0).normal(0.9, 0.05, (4, 25, 40))
    rasters.write(Path("hazy.tif"), image, sim.external)

    def accuracy(*options):
        return np.mean((classes_of(segment(sim.model, "hazy.tif", *options)) == rasters.read(sim.labels))[25:])

    assert accuracy() > 0.98
    assert summary(Path("out"))["alignment"]["gain"] == pytest.approx(list(gain), rel=0.15)
    assert accuracy("--align", "never") < 0.5
    assert accuracy("--gain", *gain, "--offset", *offset) > 0.98
    assert not summary(sim.map)["alignment"]["applied"]


@pytest.mark.parametrize("shift, trust", [(0, 10), (1, 0.01), (1, 1e6), (2, 10)])
def test_classes_unlike_their_labels_are_measured(shift, trust):
    potters("simulate", "--out", ".", "--size", "128x128", "--classes", 3, "--separation", 12, "--shift", shift)
    options = ["--trust", trust, "--new-classes", 0, "--align", "never"]
    potters(*Inputs(Path(".")).run("out"), *options)
    assert summary(Path("out"))["mismatch"] == pytest.approx(shift, rel=0.15, abs=0.05)


def test_the_trust_study_gives_a_config_to_rerun(sim):
    table = potters("trust", "--model", sim.model, "--image", sim.target, "--out", "study", "--tile-size", 64, ranks=2)
    study = json.loads(Path("study/trust.json").read_text())
    for entry in study["classes"][:4]:
        assert [run["trust"] for run in entry["runs"]] == [0.01, 1, 100]
        assert entry["runs"][0]["drift"] > entry["runs"][1]["drift"] > entry["runs"][2]["drift"]
        assert entry["runs"][2]["pixels"] == np.sum(classes_of("study/trust_100") == entry["code"])
    maps = [classes_of(f"study/trust_{trust}") for trust in (0.01, 1, 100)]
    stable = np.sum((maps[0] == 1) & (maps[1] == 1) & (maps[2] == 1)) / np.sum(maps[1] == 1)
    assert study["classes"][0]["runs"][1]["stability"] == pytest.approx(stable)
    assert "Drift 0.01" in table and Path("study/report.html").read_text().count("<img") == 4

    assert tomllib.loads(Path("study/trust.toml").read_text()) == {"trust": {str(code): 100 for code in range(1, 5)}}
    rerun = segment(sim.model, sim.target, "--config", "study/trust.toml", "--tile-size", 64)
    assert np.array_equal(classes_of(rerun), maps[2])


def test_points_correct_an_overconfident_map(sim):
    chance = np.random.default_rng(0)
    mapped = classes_of(sim.map)
    places = [(x, y) for x, y in chance.integers(0, 110, (400, 2)).tolist() if mapped[y, x] < 5]
    wrong = chance.random(len(places)) < 0.4
    write_features(
        "p.gpkg",
        [
            (point(x, y), {"code": int(mapped[y, x] % 4 + 1 if bad else mapped[y, x])})
            for (x, y), bad in zip(places, wrong)
        ],
    )
    potters("calibrate", "--run", sim.map, "--points", "p.gpkg", "--coverage", 0.8, "--out", "c", ranks=2)
    assert np.array_equal(classes_of("c"), mapped)
    assert rasters.read_scaled(Path("c/confidence.tif")).mean() == pytest.approx(1 - wrong.mean(), abs=0.04)
    sets = rasters.read(Path("c/sets.tif"))
    assert np.array_equal(sets.sum(axis=0), rasters.read(Path("c/set_size.tif"))) and 1 < sets.sum(axis=0).mean() < 5
    potters("calibrate", "--run", sim.map, "--points", sim.truth, "--recode", "new 1=5", "--out", "c")
    assert json.loads(Path("c/calibration.json").read_text())["accuracy"] == pytest.approx(
        np.mean(mapped == rasters.read(sim.truth))
    )
    assert "--probabilities" in refusal("calibrate", "--run", segment(sim.model, sim.target), "--points", "p.gpkg")

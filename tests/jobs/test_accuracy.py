"""The figures that docs/accuracy.md promises."""

from pathlib import Path

import numpy as np
import pytest

from helpers import listed, train
from support import scoring
from support.scoring import listed_pairs, scene, score, transfer

pytestmark = pytest.mark.release

# The random forest's accuracy on each listed pair, as docs/accuracy.md measures it.
FOREST = [70.3, 69.5, 77.7, 59.3, 49.3, 18.8, 16.9, 60.4]


def test_interactions_match_an_independent_implementation(data):
    model, _ = train(scene("carolina_west").image, scene("carolina_west").labels)
    assert listed(model, "pixels") == [(n,) for n in (12733, 348, 6572, 7140, 39144, 1169, 65)]
    assert model["lambda"] == pytest.approx(-0.974, abs=6e-4)
    assert model["interactions"][0] == pytest.approx([0, -1.756, -0.916, -1.088, -0.746, -1.450, -1.135], abs=6e-4)


def test_the_published_model_matches_an_independent_implementation(data):
    pair = listed_pairs()[0]
    out = transfer(*pair, Path("map"), "--preset", "published", "--new-classes", 0, "--components", 6, ranks=2)
    assert score(*pair, out)[0] == pytest.approx(52, abs=1)


def test_the_default_beats_the_forest(data):
    figures = np.array([score(*pair, transfer(*pair, Path("map"))) for pair in listed_pairs()])
    accuracy, macro_f1, error = figures.mean(axis=0)
    assert accuracy >= 57 and macro_f1 >= 36 and error <= 15
    assert np.all(figures[:, 0] >= np.array(FOREST) - 6)


@pytest.mark.parametrize("new", [0, 1, 2])
def test_the_number_of_new_classes_is_found(new):
    trials = [scoring.simulated_trial(Path("s"), seed, new) for seed in range(20)]
    assert sum(found == new and index >= 0.97 for found, index in trials) >= 19


def test_water_that_the_labels_lack_comes_out_as_new_classes(data):
    out = transfer(scene("herault_4"), scene("herault_1"), Path("map"))
    assert scoring.new_class_f1(scene("herault_1"), out, 5) >= 0.85


@pytest.mark.parametrize("pair", [0, 5])
def test_a_repeated_target_scores_the_same(data, pair):
    external, target = listed_pairs()[pair]
    larger = target.changed(Path("larger.tif"), lambda values: np.tile(values, (4, 4)))
    original, repeated = (score(external, t, transfer(external, t, Path("map")))[0] for t in (target, larger))
    assert repeated == pytest.approx(original, abs=1)


@pytest.mark.parametrize("pair", range(4))
def test_two_hundred_points_calibrate_a_map(data, pair):
    external, target = listed_pairs()[pair]
    run = transfer(external, target, Path("map"), "--probabilities")
    error, coverage, _ = np.mean([scoring.calibration_trial(external, target, run, seed) for seed in range(3)], axis=0)
    assert error <= 7 and coverage == pytest.approx(90, abs=4)


@pytest.mark.parametrize("pair", [0, 3, 4, 6])
def test_skipping_changes_few_pixels(data, pair):
    maps = [
        scoring.rasters.read(transfer(*listed_pairs()[pair], Path("map"), *options) / "classes.tif")
        for options in ([], ["--full-sweeps"])
    ]
    assert np.mean((maps[0] != maps[1])[maps[0] > 0]) < 0.005

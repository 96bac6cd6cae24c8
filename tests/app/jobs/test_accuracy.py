"""The figures that docs/accuracy.md promises. Each threshold is just short of the measured figure."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import paper
from helpers import classes_of, listed, train
from support import forest, rasters, scoring, trials, updates
from support.program import potters, summary
from support.scoring import listed_pairs, scene, score, transfer

pytestmark = pytest.mark.release


def members_of(external):
    """A plane for each class: its labelled pixels that have every band."""
    codes = rasters.read(external.labels) * ~np.isnan(rasters.read_with_gaps(external.image)).any(axis=0)
    return 1.0 * (codes == np.unique(codes[codes > 0])[:, None, None])


def test_interactions_match_an_independent_implementation(data):
    west = scene("carolina_west")
    model, _ = train(west.image, west.labels, "--preset", "published")
    members = members_of(west)
    assert listed(model, "pixels") == [(plane.sum(),) for plane in members]
    assert model["lambda"] == pytest.approx(paper.interactions(members, 1, scalar=True)[0, 1], abs=1e-4)
    assert np.array(model["interactions"]) == pytest.approx(paper.interactions(members, 1), abs=1e-3)


@pytest.mark.parametrize("trust", [100, 0.5])
def test_the_published_model_matches_an_independent_implementation(trust):
    potters("simulate", "--out", ".", "--size", "90x70", "--classes", 4, "--separation", 2.5, "--irregular")
    external, target = scoring.Scene(Path("external.tif")), scoring.Scene(Path("target.tif"))
    options = ["--preset", "published", "--new-classes", 0, "--tolerance", 0, "--max-sweeps", 40, "--probabilities"]
    out = transfer(external, target, Path("map"), *options, "--trust", trust, "--tile-size", 32, ranks=2)
    images = [rasters.read_with_gaps(each.image).astype(float) for each in (external, target)]
    c, posteriors = paper.segment(images[0], members_of(external), images[1], 40, trust)
    # The starts differ, so a few pixels on borders settle the other way.
    gaps = np.abs(rasters.read_scaled(out / "probabilities.tif") - c).max(axis=0)[c.any(axis=0)]
    assert np.mean(gaps < 0.01) > 0.98
    with h5py.File(out / "posterior.h5") as stored:
        assert stored["b"][:] == pytest.approx([each[1] for each in posteriors], rel=0.01)
        assert stored["v"][:] == pytest.approx([each[2] for each in posteriors], rel=0.01)


def test_the_default_holds_on_every_pair_and_warns_of_its_failures(data):
    figures, warned = [], []
    for pair in listed_pairs():
        figures.append(score(*pair, transfer(*pair, Path("map"))))
        warned.append(summary(Path("map"))["needs_labels"])
    figures, warned = np.array(figures), np.array(warned)
    accuracy, macro_f1, error = figures.mean(axis=0)
    assert len(figures) == 41 and accuracy >= 63.2 and macro_f1 >= 47.6 and error <= 15.7
    assert warned[figures[:, 0] < 50].sum() >= 6 and warned[figures[:, 0] > 75].sum() <= 1


@pytest.mark.parametrize("pair", [0, 3, 6])
def test_neither_the_tile_size_nor_the_seed_decides_a_map(data, pair):
    scenes = listed_pairs()[pair]
    usual = transfer(*scenes, Path("usual"))
    assert np.mean(classes_of(transfer(*scenes, Path("small"), "--tile-size", 128)) != classes_of(usual)) < 2e-5
    accuracies = [score(*scenes, transfer(*scenes, Path("map"), "--seed", seed))[0] for seed in (3, 7, 11)]
    assert np.ptp([score(*scenes, usual)[0], *accuracies]) < 2.5


def test_the_default_beats_a_forest_with_texture(data):
    pairs = listed_pairs()[:8:3]
    ours = [score(*pair, transfer(*pair, Path("map")))[0] for pair in pairs]
    theirs = [forest.scores(*pair, scoring.scored_pixels(*pair))[1][0] for pair in pairs]
    assert np.mean(ours) > np.mean(theirs) + 3.7


def test_a_survey_of_the_target_needs_no_other_labels(data):
    rows = [updates.survey_trial(scene(row["scene"]), int(row["square"]), Path()) for row in scoring.listed("surveys")]
    accuracy, macro_f1, error = np.mean(rows, axis=0)
    assert accuracy >= 72.6 and macro_f1 >= 43.8 and error <= 4.7


def test_old_maps_are_mended(data):
    rows = [
        updates.update_trial(updates.corner_of(scene(row["scene"]), Path()), int(row["step"]), Path())[1]
        for row in scoring.listed("updates")
    ]
    accuracy, macro_f1, error = np.mean(rows, axis=0)
    assert accuracy >= 82.8 and macro_f1 >= 67.8 and error <= 7.3


def test_change_is_found_and_the_rest_stays(data):
    rows = [
        updates.change_trial(scene(row["before"]), scene(row["after"]), Path()) for row in scoring.listed("changes")
    ]
    f1, differing = np.mean(rows, axis=0)
    assert f1 >= 66 and differing <= 1.6


def test_smoothing_beats_a_majority_filter(data):
    _, majority, smoothed, _ = np.mean(
        [trials.smoothing_trial(scene(n), Path()) for n in ("carolina_east", "zion_south")], 0
    )
    assert smoothed > majority + 1.8


def test_parts_of_a_mosaic_lose_little(data):
    tables = scoring.listed("mosaics", "drifts")
    rows = [trials.mosaic_trial(scene(row["external"]), row["parts"].split(","), Path()) for row in tables]
    assert np.mean([together.mean() for _, together in rows]) >= 65.3
    assert np.mean([(apart - together).max() for apart, together in rows]) <= 1.6


def test_two_unlike_halves_teach_nearly_as_much_as_the_whole(data):
    accuracies = []
    for (external, target), lacking in zip(listed_pairs()[:5:2], [(4, 3), (7, 2), (1, 9)]):
        potters("run", *trials.cut_in_two(external, lacking, Path()), "--target", target.image, "--out", "two")
        accuracies.append(score(external, target, Path("two"))[0])
    assert np.mean(accuracies) >= 67.2


@pytest.mark.parametrize("new", [0, 1, 2])
def test_the_number_of_new_classes_is_found(new):
    found = [scoring.simulated_trial(Path("s"), seed, new) for seed in range(10)]
    assert sum(count == new and index >= 0.97 for count, index in found) >= 9


def test_withheld_classes_come_out_as_new_classes(data):
    f1, lost = np.mean(
        [
            trials.withheld_trial(scene(row["external"]), scene(row["target"]), int(row["code"]), Path())
            for row in scoring.listed("withheld")
        ],
        axis=0,
    )
    assert f1 >= 74 and lost <= 2


def test_fifty_points_lift_the_maps_though_five_are_wrong(data):
    figures = []
    for pair in listed_pairs():
        points, scored = trials.drawn_points(*pair, 50, wrong=5)
        figures.append(score(*pair, trials.with_points(*pair, points, Path()), scored)[0])
    assert np.mean(figures) >= 77.3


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
    assert error <= 8.7 and coverage == pytest.approx(90, abs=4)


@pytest.mark.parametrize("pair", [0, 3, 4, 6])
def test_skipping_changes_few_pixels(data, pair):
    quick, full = (transfer(*listed_pairs()[pair], Path(f"map{len(o)}"), *o) for o in ([], ["--full-sweeps"]))
    assert np.sum(classes_of(quick) != classes_of(full)) < 0.001 * summary(full)["valid_pixels"]
    assert summary(quick)["work_in_full_sweeps"] < 0.85 * summary(full)["work_in_full_sweeps"]

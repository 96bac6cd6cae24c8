"""The loop of mapping, asking, labelling and mapping again."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

from helpers import accuracy, assert_same_bits, attempt, classes_of, listed, point, refusal, segment, warnings_of
from helpers import Inputs, write_features
from support import rasters, trials
from support.program import potters, summary


def points_from(truth, like, count, name="points.tif", seed=0):
    chosen = np.random.default_rng(seed).permutation(truth.size).reshape(truth.shape) < count
    return rasters.write(Path(name), truth * chosen, like, nodata=0)


def test_labels_of_the_target_need_no_external_image(sim):
    labels = points_from(rasters.read(sim.truth), sim.target, 300)
    potters("run", "--target", sim.target, "--target-labels", labels, "--out", "out", ranks=2)
    assert accuracy("out", sim.truth) > 0.97


def test_classes_may_differ_by_region_where_many_labels_show_it(sim):
    truth = rasters.read(sim.truth)
    truth[:, 75:] = np.uint8([0, 2, 1, 3, 4, 5])[truth[:, 75:]]
    out = segment(sim.model, sim.target, "--target-labels", points_from(truth, sim.target, 3000))
    assert np.mean(classes_of(out) == truth) > 0.96


def test_points_overrule_the_external_labels_on_the_whole_map(sim):
    swapped = np.uint8([0, 2, 1, 3, 4, 9])[rasters.read(sim.truth)]
    options = ["--target-labels", points_from(swapped, sim.target, 60), "--tile-size", 40]
    out = segment(sim.model, sim.target, *options)
    run = summary(out)
    assert np.mean(classes_of(out) == swapped) > 0.925
    assert listed(run, "code", "new") == [(code, False) for code in (1, 2, 3, 4, 9)]
    assert run["target_labels"]["pixels"] == rasters.read(out / "labelled.tif").sum() == 60
    assert run["target_labels"]["external_trust"] < 0.6

    segment(sim.model, sim.target, *options, "--max-sweeps", 1, "--checkpoint-every", 0, out="parts", ranks=3)
    again = ["segment", "--model", sim.model, "--image", sim.target, "--out", "parts", "--resume", "--tile-size", 40]
    other = points_from(swapped, sim.target, 60, "other.tif", seed=1)
    assert "--target-labels was 60 pixels" in refusal(*again, "--target-labels", other)
    assert "resumed from" in attempt(*again, *options[:2], ranks=2).stderr
    assert_same_bits(out, "parts")


@pytest.mark.parametrize("count", [1, 5, 16500])
@pytest.mark.slow
def test_any_number_of_labels_serves(sim, count):
    labels = points_from(rasters.read(sim.truth), sim.target, count)
    assert accuracy(segment(sim.model, sim.target, "--target-labels", labels), sim.truth) > 0.97


def test_a_class_that_only_the_points_have_is_learned_without_a_birth(sim):
    labels = points_from(rasters.read(sim.truth), sim.target, 40)
    assert accuracy(segment(sim.model, sim.target, "--target-labels", labels, "--new-classes", 0), sim.truth) > 0.97


@pytest.mark.slow
def test_the_correction_varies_across_the_map_where_the_land_does():
    potters("simulate", "--out", ".", "--size", "600x300", "--classes", 3, "--shift", 0)
    scene = Inputs(Path("."))
    truth = rasters.read(scene.truth)
    truth[:, :300][truth[:, :300] == 3] = 2  # In the west, that land is another class.
    potters(*scene.run("out"), "--target-labels", points_from(truth, scene.target, 600))
    assert summary(Path("out"))["target_labels"]["regional"] and np.mean(classes_of("out") == truth) > 0.93


@pytest.mark.parametrize("kind", ["gpkg", "csv", "kml"])
def test_suggestions_go_straight_back_once_they_are_filled_in(sim, kind):
    truth, names = rasters.read(sim.truth), {5: "=Water"}
    for path in ("places.gpkg", f"round.{kind}"):
        potters("suggest", "--run", sim.map, "--count", 10, "--out", path, ranks=1 if path == "places.gpkg" else 2)
    places = trials.pixels_of(Path("places.gpkg"), sim.target)
    assert {truth[place] for place in places} >= {2, 3, 4, 5} and len(set(places)) == 10
    assert np.mean([np.ptp(truth[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]) == 0 for y, x in places]) >= 0.8
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--out", "out", "--target-labels", path]
    assert "still empty" in refusal(*arguments)
    assert "may hold your labels" in refusal("suggest", "--run", sim.map, "--out", path)

    answers = [names.get(truth[place], str(truth[place])) for place in places]
    if kind == "csv":
        rows = list(csv.reader(open(path, encoding="utf-8-sig")))
        csv.writer(open(path, "w")).writerows([rows[0], *([*r[:2], a, *r[3:]] for r, a in zip(rows[1:], answers))])
    elif kind == "kml":
        first, *rest = Path(path).read_text().split('<SimpleData name="guess">')
        filled = '<SimpleData name="class">{}</SimpleData><SimpleData name="guess">{}'
        Path(path).write_text(first + "".join(filled.format(*pair) for pair in zip(answers, rest)))
    else:
        dataset = ogr.Open(path, 1)
        layer = dataset.GetLayer()
        for feature, answer in zip(list(layer), answers):
            feature.SetField("class", answer)
            layer.SetFeature(feature)
        del layer, dataset
    potters(*arguments)
    assert listed(summary(Path("out")), "name", "new")[4:] == [("=Water", False)] and accuracy("out", sim.truth) > 0.97
    potters("suggest", "--run", "out", "--count", 10, "--out", "next.gpkg")
    assert not set(places) & set(trials.pixels_of(Path("next.gpkg"), sim.target))


def test_suggestions_are_known_in_capitals_so_that_guesses_never_pass_for_labels(sim):
    potters("suggest", "--run", sim.map, "--count", 10, "--out", "places.csv")
    header, *rows = Path("places.csv").read_text(encoding="utf-8-sig").upper().splitlines()
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--out", "o", "--target-labels", "places.csv"]
    Path("places.csv").write_text("\n".join([header, *rows]))
    assert "still empty" in refusal(*arguments)
    Path("places.csv").write_text("\n".join([header, rows[0].replace(",,", ",1,", 1), *rows[1:]]))
    potters(*arguments, "--max-sweeps", 1)
    assert summary(Path("o"))["target_labels"]["pixels"] == 1


def test_a_later_file_wins(sim):
    first = write_features("first.gpkg", [(point(x, 9), {"code": 1}) for x in (9, 40)])
    second = write_features("second.gpkg", [(point(9, 9), {"code": 7})])
    out = segment(sim.model, sim.target, "--target-labels", first, "--target-labels", second, "--spatial", "none")
    assert summary(out)["target_labels"]["pixels"] == 2 and classes_of(out)[9, 9] == 7


def test_a_random_sample_is_sized_for_its_margin_and_fitted_truth_is_noticed(sim):
    truth = rasters.read(sim.truth)
    out = segment(sim.model, sim.target, "--target-labels", points_from(truth, sim.target, 15), "--probabilities")
    assess = ["assess", "--map", out / "classes.tif", "--truth"]
    assert "15 of these pixels were also used for fitting" in warnings_of(*assess, "points.tif")
    assert "also used for fitting" in warnings_of("calibrate", "--run", out, "--points", "points.tif")
    found = json.loads(potters(*assess, "points.tif", "--json"))["stratified"]["overall_accuracy"]
    assert found["margin"] is None
    sure = np.where(np.arange(truth.size).reshape(truth.shape) % 331 == 0, classes_of(out), 0)
    found = json.loads(potters(*assess, rasters.write(Path("sure.tif"), sure, sim.target, 0), "--json"))["stratified"]
    assert found["overall_accuracy"] == pytest.approx({"value": 1, "margin": 1 - 0.05 ** (1 / 50)}, abs=0.001)

    potters("suggest", "--run", sim.map, "--margin", 0.04, "--out", "sample.gpkg")
    places = trials.pixels_of(Path("sample.gpkg"), sim.target)
    assert 216 <= len(places) < 300
    drawn = np.bincount([classes_of(sim.map)[place] for place in places])[1:]
    assert drawn / len(places) == pytest.approx(np.bincount(classes_of(sim.map).ravel())[1:] / truth.size, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--probabilities"]])
def test_classes_are_named_and_merged_in_a_finished_map(sim, options):
    out = segment(sim.model, sim.target, *options)
    before, confidence = classes_of(out), rasters.read_scaled(out / "confidence.tif")
    potters("relabel", "--run", out, "--recode", "5=<Water>", "--out", "named")
    assert np.array_equal(classes_of("named"), before) and Path("named/zones.tif").exists()
    assert np.allclose(rasters.read_scaled(Path("named/confidence.tif")), confidence, atol=1.1e-4)
    assert "&#60;Water&#62;" in Path("named/report.html").read_text() and "new 1" not in potters(
        "assess", "--map", "named/classes.tif", "--truth", sim.truth
    )

    Path("legend.csv").write_text("code,name,colour\n20,Water,#0000ff\n")
    potters("relabel", "--run", out, "--recode=new 1=Water", "--recode=1=water", "--legend", "legend.csv", ranks=2)
    merged = np.isin(before, [1, 5])
    assert np.all(classes_of(out)[merged] == 20) and np.mean(classes_of(out)[~merged] == before[~merged]) > 0.995
    assert listed(summary(out), "code", "colour", "pixels")[-1] == (20, "#0000ff", np.sum(classes_of(out) == 20))
    assert rasters.read_scaled(out / "confidence.tif")[merged].mean() > confidence[merged].mean()
    assert not options or len(rasters.read(out / "probabilities.tif")) == 4
    assert "there is no class" in refusal("relabel", "--run", out, "--recode", "5=Sea")

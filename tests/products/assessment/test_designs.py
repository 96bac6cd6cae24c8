"""A sample has a design, and every figure and interval follows from it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from helpers import attempt, classes_of, refusal, segment, warnings_of
from support import rasters, samples
from support.program import potters


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return samples.Country(tmp_path_factory.mktemp("country"))


def draw(country, design, seed=0):
    return samples.DESIGNS[design](country, np.random.default_rng(seed), Path(design))


def assess(country, truth, *options, ranks=1):
    words = "--map", country.run / "classes.tif", "--truth", truth, "--label-field", "class", "--json"
    return json.loads(potters("assess", *words, *options, ranks=ranks))


def areas(run, truth, *options):
    said = warnings_of("areas", "--run", run, "--truth", truth, "--label-field", "class", *options, "--out", "a.csv")
    return list(csv.DictReader(open("a.csv"))), said


@pytest.mark.release
@pytest.mark.parametrize("design", ["weighted", "plots", "polygons"])
def test_intervals_hold_the_truth_92_to_98_times_in_100(country, design):
    found = samples.coverage(country, design, 50)
    assert found.pop("none") < 0.01 and 0.92 < np.mean(list(found.values())) < 0.98


@pytest.mark.parametrize("design, units", [("points", 600), ("clusters", 80)])
def test_units_are_points_or_named_plots(country, design, units):
    assert assess(country, draw(country, design))["design"]["units"] == units


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_plot_is_one_unit_across_polygons_and_tiles(country, ranks):
    visited = np.zeros_like(country.truth, bool)
    for n in range(12):
        visited[50 * n + 5 : 50 * n + 35, 500:530] = visited[505:513, 40 * n : 40 * n + 20] = True
    raster = rasters.write(Path("t.tif"), (country.truth * visited).astype(np.uint8), country.run / "classes.tif", 0)
    as_polygons = assess(country, country.write_areas(Path("t"), visited), ranks=ranks)
    as_raster = json.loads(potters("assess", "--map", country.run / "classes.tif", "--truth", raster, "--json"))
    assert as_polygons["design"]["units"] == 24 and as_raster["stratified"] == as_polygons["stratified"]


def test_thousands_of_plots_keep_their_variance(country):
    margins = {}
    for number in (2000, 4000):
        plots = samples.squares(np.random.default_rng(0), 4, number)
        found = assess(country, country.write_points(Path("p"), np.flatnonzero(plots), plot=plots[plots > 0]))
        assert found["design"]["units"] == number
        margins[number] = found["stratified"]["overall_accuracy"]["margin"]
    # The second sample is dealt into groups. It is twice as large, and leaves less of the land unseen.
    assert margins[4000] / margins[2000] == pytest.approx(np.sqrt((1 - 0.156) / (1 - 0.078) / 2), rel=0.08)


def test_a_few_polygons_give_no_interval_and_say_why(country):
    truth = country.write_areas(Path("t"), samples.squares(np.random.default_rng(0), 40, 5) > 0)
    rows, said = areas(country.run, truth)
    assert "polygon" in said and [row["margin_hectares"] for row in rows] == [""] * 4
    assert assess(country, truth)["stratified"]["overall_accuracy"]["margin"] is None


def test_every_figure_of_a_weighted_sample_is_of_the_map(country):
    found, right = assess(country, draw(country, "weighted")), np.mean(country.mapped == country.truth)
    assert found["sample_accuracy"] < right - 0.02 and found["overall_accuracy"] == pytest.approx(right, abs=0.02)
    assert found["overall_accuracy"] == pytest.approx(found["stratified"]["overall_accuracy"]["value"])
    shares = np.array(found["confusion_shares"])
    assert np.sum(found["confusion"]) == 600 and np.abs(found["confusion"] - 600 * shares).max() < 1
    assert [c["f1"] for c in found["classes"]] == pytest.approx(2 * shares.diagonal() / (shares + shares.T).sum(0))


def test_strata_without_weights_give_no_interval(country):
    found = assess(country, draw(country, "weighted"), "--weight-field", "none")
    assert found["stratified"]["overall_accuracy"]["margin"] is None and "no weights" in found["design"]["limits"][0]


def test_weights_that_are_none_are_refused_or_left_aside(country):
    truth = country.write_points(Path("p"), np.arange(0, 400_000, 4001), weight=np.arange(100))
    words = "assess", "--map", country.run / "classes.tif", "--truth", truth, "--label-field", "class"
    assert 'p.csv: the field "weight" has no weight above 0' in warnings_of(*words)
    assert "has no weight above 0" in refusal(*words, "--weight-field", "weight", ranks=2)
    assert 'no field "psu" for --cluster-field' in refusal(*words, "--cluster-field", "psu")


def test_a_class_that_nobody_visited_has_no_interval_and_widens_the_others(country):
    places = np.random.default_rng(0).choice(np.flatnonzero(country.mapped != 4), 500, replace=False)
    rows, said = areas(country.run, country.write_points(Path("p"), places))
    assert "no point of truth lies in class 4" in said and rows[3]["margin_hectares"] == ""
    assert all(float(row["margin_hectares"]) > float(rows[3]["hectares"]) for row in rows[:3])


def test_a_region_does_not_depend_on_the_others(country):
    truth = draw(country, "points")
    one = country.write_shapes(Path("one.gpkg"), 1 * (country.quarters == 1), {"name": np.arange(2)})
    alone, among = (areas(country.run, truth, "--regions", regions)[0] for regions in (one, country.regions))
    assert [row["margin_hectares"] for row in alone] == [r["margin_hectares"] for r in among if r["region"] == "1"]


def test_transitions_add_up_to_the_gains(country):
    options = draw(country, "suggested"), "--earlier-field", "was"
    classes, transitions = areas(country.run, *options)[0], areas(country.run, *options, "--transitions")[0]
    for row in classes:
        parts = [float(t["estimated_hectares"]) for t in transitions if t["to"] == row["class"] != t["from"]]
        assert sum(parts) == pytest.approx(float(row["estimated_gain_hectares"]), abs=0.001)
    assert len({row["gain_margin_hectares"] for row in classes}) == 4


def checked(path):
    """Takes the map's guess for the truth."""
    rows = list(csv.DictReader(open(path, encoding="utf-8-sig")))
    with open(path, "w") as file:
        csv.writer(file).writerows([rows[0].keys(), *({**row, "class": row["guess"]}.values() for row in rows)])
    return rows


def test_a_sample_stands_for_labelled_land_too(sim):
    half = rasters.read(sim.truth) * (np.arange(150) < 75)
    out = segment(sim.model, sim.target, "--target-labels", rasters.write(Path("half.tif"), half, sim.truth, 0))
    potters("suggest", "--run", out, "--random", "--count", 200, "--out", "s.csv")
    drawn = checked("s.csv")
    assert sum(float(row["weight"]) for row in drawn) == pytest.approx(150 * 110)
    assert [row["stratum"] for row in drawn].count("labelled land") == 100
    rows, said = areas(out, "s.csv")
    assert "fitting" not in said
    assert [float(r["estimated_hectares"]) for r in rows] == pytest.approx([float(r["hectares"]) for r in rows])


def test_places_that_were_chosen_for_doubt_give_no_interval(sim):
    potters("suggest", "--run", sim.map, "--count", 60, "--out", "s.csv")
    checked("s.csv")
    rows, said = areas(sim.map, "s.csv")
    assert "suggest --random" in said and not any(row["margin_hectares"] for row in rows)


def test_a_merger_moves_no_other_pixel(sim):
    noise = np.random.default_rng(0).dirichlet(np.ones(4), (110, 150)).transpose(2, 0, 1).astype(np.float32)
    potters("smooth", "--input", rasters.write(Path("p.tif"), noise, sim.target), "--out", "run", "--lambda", 0)
    potters("relabel", "--run", "run", "--recode", "1=2", "--out", "merged")
    assert np.array_equal(classes_of("merged"), classes_of("run").clip(2))


def test_a_study_of_trust_gives_its_verdict_and_each_maps_accuracy(sim):
    done = attempt("trust", "--model", sim.model, "--image", sim.target, "--truth", sim.truth, "--out", "study")
    runs = json.loads(Path("study/trust.json").read_text())["runs"]
    assert runs[1]["verdict"] in done.stdout and "Right by the truth" in Path("study/report.html").read_text()
    assert runs[2]["accuracy"]["value"] == pytest.approx(
        json.loads(potters("assess", "--map", "study/trust_100/classes.tif", "--truth", sim.truth, "--json"))[
            "overall_accuracy"
        ]
    )


@pytest.mark.parametrize("command, name, wanted", [("areas", "x.gpkg", ".csv"), ("report", "x.pdf", ".html")])
def test_a_name_of_another_format_is_refused(sim, command, name, wanted):
    assert f"must end in {wanted}" in refusal(command, "--run", sim.map, "--out", name) and not Path(name).exists()

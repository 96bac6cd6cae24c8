"""What a label means, and what becomes of one that cannot be used."""

import csv
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal, ogr

from helpers import Inputs, attempt, box, classes_of, point, refusal, segment, warnings_of, write_features
from support import rasters
from support.program import potters, summary

NAMES = {1: "Wood", 2: "+50% crops", 3: "Built-up", 4: "Heath [wet [%]]> 5"}


@pytest.fixture(scope="module")
def named(sim, tmp_path_factory):
    inputs = Inputs(tmp_path_factory.mktemp("named"))
    legend = inputs.map.with_name("legend.csv")
    legend.write_text("code,name\n" + "".join(f"{code},{name}\n" for code, name in NAMES.items()))
    potters(*sim.run(inputs.map), "--legend", legend)
    return inputs


def truth_rows(sim):
    truth = rasters.read(sim.truth)
    places = [(x, y) for x, y in np.random.default_rng(0).integers(110, size=(200, 2)) if truth[y, x] in NAMES]
    return [[500_005 + 10 * x, 6_299_995 - 10 * y, int(truth[y, x])] for x, y in dict.fromkeys(places)][:60]


def table(path, rows, header=("x", "y", "class")):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path


def assessed(named, *truth):
    done = attempt("assess", "--map", named.map / "classes.tif", "--json", "--truth", *truth)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_names_codes_and_their_spellings_may_be_mixed(sim, named):
    rows = truth_rows(sim)
    spellings = ["{code}", "{name}", "'{name}", "{name}.", "{code}.0", "{code} - {name}", "{name} ({code})"]
    mixed = [
        [x, y, spellings[i % 7].format(code=code, name=NAMES[code].upper())] for i, (x, y, code) in enumerate(rows)
    ]
    clean = assessed(named, table("codes.csv", rows))[0]
    for truth in ([table("mixed.csv", mixed)], [table("a.csv", rows[:30]), table("b.csv", mixed[30:])]):
        found, said = assessed(named, *truth)
        assert found["confusion"] == clean["confusion"] and "takes code" not in said


def test_a_near_miss_is_asked_about(sim, named):
    rows = [[x, y, NAMES[code].replace("Wood", "Wodo")] for x, y, code in truth_rows(sim)]
    assert 'did you mean "Wood"?' in assessed(named, table("t.csv", rows))[1]
    again = ["--model", named.model, "--image", sim.target, "--out", "o", "--target-labels", "t.csv"]
    assert 'did you mean "Wood"?' in warnings_of("segment", *again)


@pytest.mark.parametrize("columns", [("class", "guess"), ("guess",), ("class", "confidence", "reason")])
def test_the_maps_own_guess_is_never_taken_for_truth(sim, named, columns):
    rows = [[x, y, *("" if column == "class" else NAMES[code] for column in columns)] for x, y, code in truth_rows(sim)]
    message = refusal(
        "assess", "--map", named.map / "classes.tif", "--truth", table("t.csv", rows, ("x", "y", *columns))
    )
    assert '"class"' in message and "--label-field" in message


def test_every_point_that_is_not_used_is_counted(sim, named):
    rows = truth_rows(sim)
    table("t.csv", [[y, x, code] for x, y, code in rows[:20]] + rows[20:])
    for command in (
        ["assess", "--map", named.map / "classes.tif", "--truth"],
        ["areas", "--run", named.map, "--truth"],
        ["calibrate", "--run", sim.map, "--out", "c", "--points"],
        ["train", "--image", sim.target, "--model", "m.h5", "--labels"],
        ["segment", "--model", named.model, "--image", sim.target, "--out", "o", "--target-labels"],
    ):
        assert re.search(r"cannot use 20 features \(ids 2, 3.* of its 60", warnings_of(*command, "t.csv", ranks=2))


def test_points_on_nodata_are_counted(sim):
    values = rasters.read(sim.target)
    values[:, :, :40] = np.nan
    out = segment(sim.model, rasters.write(Path("cut.tif"), values, sim.target))
    rows = truth_rows(sim)
    lost = sum(x < 500_400 for x, _, _ in rows)
    assert f"use {lost} features" in warnings_of(
        "assess", "--map", out / "classes.tif", "--truth", table("t.csv", rows)
    )


@pytest.mark.parametrize("role", ["target-labels", "prior", "truth", "labels", "regions"])
def test_an_errors_advice_names_an_option_that_helps(sim, role):
    labels = rasters.read(sim.labels if role == "labels" else sim.truth)
    cells = [(x, y) for x in range(0, 110, 5) for y in range(0, 110, 5)]
    write_features("two.gpkg", [(box(x, y, 1, 1), {"kind": int(labels[y, x]), "team": x % 3}) for x, y in cells])
    gdal.VectorTranslate("two.gpkg", str(write_features("t.gpkg", [(point(0, 0), {"a": 1})])), options="-update -nln b")
    words = {
        "labels": sim.run("o", labels="two.gpkg"),
        "regions": ["areas", "--run", sim.map, "--regions", "two.gpkg"],
    }.get(role, [*sim.run("o"), f"--{role}", "two.gpkg"])
    words += [re.search(r"with (--[a-z]+-layer)", refusal(*words))[1], "labels"]
    if role != "regions":
        words += [re.search(r"with (--[a-z]+-field)", refusal(*words))[1], "kind"]
    assert attempt(*words).returncode == 0


def test_a_name_stays_text_in_a_kml(named):
    potters("suggest", "--run", named.map, "--random", "--count", 30, "--out", "s.kml")
    assert NAMES[4] in [element.text for element in ElementTree.parse("s.kml").iter()]
    dataset = ogr.Open("s.kml")
    assert dataset.GetLayer().GetFeatureCount() == 30


def test_names_may_change_places_but_a_chain_is_refused(named):
    potters("relabel", "--run", named.map, "--out", "o", "--recode", "Wood=Built-up", "--recode", "Built-up=Wood")
    assert np.array_equal(classes_of("o"), np.array([0, 3, 2, 1, 4, 5])[classes_of(named.map)])
    assert [entry["name"] for entry in summary(Path("o"))["classes"]][:3] == list(NAMES.values())[:3]
    chain = ["--recode", "Wood=Built-up", "--recode", "Built-up=Town"]
    assert "put Built-up=Town first" in refusal("relabel", "--run", named.map, "--out", "o", *chain)

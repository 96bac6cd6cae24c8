"""A legend of two levels."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

from browser import Page
from helpers import classes_of, info, listed, point, refusal, warnings_of, write_features
from support import rasters
from support.program import potters, summary

NAMES = {1: "Oak", 2: "Wheat", 3: "Pine", 4: "Barley"}
ABOVE = {1: "Wood & scrub", 2: "Crops", 3: "Wood & scrub", 4: "Crops"}


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    """A poor map of four classes in two superclasses."""
    folder = tmp_path_factory.mktemp("two")
    potters("simulate", "--out", folder, "--size", "120x100", "--classes", 4, "--separation", 0.7)
    (folder / "legend.csv").write_text(
        "code,name,superclass\n" + "".join(f"{c},{NAMES[c]},{ABOVE[c]}\n" for c in NAMES)
    )
    training = "--external", folder / "external.tif", "--labels", folder / "external_labels.tif"
    options = "--legend", folder / "legend.csv", "--new-classes", 0, "--spatial", "none"
    potters("run", *training, *options, "--target", folder / "target.tif", "--out", folder / "map")
    return folder


def survey(two, name_of):
    """Its file, and the true and the mapped codes of its points."""
    truth, mapped = rasters.read(two / "target_labels.tif"), classes_of(two / "map")
    places = [(x, y) for x in range(2, 120, 5) for y in range(2, 100, 5)]
    Path("survey.gpkg").unlink(missing_ok=True)
    write_features("survey.gpkg", [(point(x, y), {"class": name_of(truth[y, x], y)}) for x, y in places])
    return "survey.gpkg", *(np.array([codes[y, x] for x, y in places]) for codes in (truth, mapped))


def assessed(run, *truth):
    return json.loads(potters("assess", "--map", Path(run, "classes.tif"), "--truth", *truth, "--json"))


def overall(level):
    return level["stratified"]["overall_accuracy"]


def table(*options):
    potters("areas", *options, "--out", "areas.csv")
    return {row["class"]: row for row in csv.DictReader(open("areas.csv", encoding="utf-8-sig"))}


def test_a_survey_may_name_superclasses_or_classes_or_both(two):
    file, truth, mapped = survey(two, lambda code, _: NAMES[code])
    fine = assessed(two / "map", file)
    assert fine["sample_accuracy"] == pytest.approx(np.mean(truth == mapped)) and fine["sample_accuracy"] < 0.9
    assert [entry["name"] for entry in fine["superclasses"]["classes"]] == ["Wood & scrub", "Crops"]

    survey(two, lambda code, _: ABOVE[code].upper())
    coarse = assessed(two / "map", file)
    assert coarse["sample_accuracy"] == pytest.approx(np.mean(truth % 2 == mapped % 2))
    assert overall(coarse) == pytest.approx(overall(fine["superclasses"]))
    assert (
        warnings_of("assess", "--map", two / "map/classes.tif", "--truth", file, "--legend", two / "legend.csv") == ""
    )

    survey(two, lambda code, y: (ABOVE if y < 50 else NAMES)[code])
    is_coarse = np.arange(len(truth)) % 20 < 10
    right = np.where(is_coarse, truth % 2 == mapped % 2, truth == mapped)
    mixed = assessed(two / "map", file)
    assert mixed["sample_accuracy"] == pytest.approx(right.mean()) and "flatters" in mixed["remarks"][0]
    assert overall(mixed["superclasses"]) == pytest.approx(overall(coarse))


def test_a_class_that_shares_its_superclasss_name_stays_a_class(two):
    Path("l.csv").write_text(
        "code,name,superclass\n1,Oak,Wood & scrub\n2,Wheat,Crops\n3,Pine,Wood & scrub\n4,Crops,Crops"
    )
    figures = assessed(two / "map", two / "target_labels.tif", "--legend", "l.csv")
    truth = rasters.read(two / "target_labels.tif")
    assert figures["sample_accuracy"] == pytest.approx(np.mean((truth == classes_of(two / "map")) & (truth != 4)))


def test_hectares_and_polygons_have_their_superclass(two):
    file, *_ = survey(two, lambda code, _: NAMES[code])
    classes, totals = (table("--run", two / "map", "--truth", file, *flag) for flag in ([], ["--superclasses"]))
    assert {name: row["superclass"] for name, row in classes.items()} == {NAMES[c]: ABOVE[c] for c in NAMES}
    for column in ("hectares", "estimated_hectares"):
        parts = float(classes["Oak"][column]) + float(classes["Pine"][column])
        assert float(totals["Wood & scrub"][column]) == pytest.approx(parts, abs=1e-3)
    (crops,) = [
        c["area_hectares"] for c in assessed(two / "map", file)["superclasses"]["classes"] if c["name"] == "Crops"
    ]
    assert float(totals["Crops"]["margin_hectares"]) == pytest.approx(crops["margin"], abs=1e-3)

    potters("polygons", "--run", two / "map", "--out", "p.gpkg")
    patches = ogr.Open("p.gpkg")
    assert {(patch["code"], patch["superclass"]) for patch in patches.GetLayer()} == set(ABOVE.items())


def test_styles_and_the_report_are_grouped_and_a_style_reads_back(two):
    style = two / "map/classes.qml"
    grouped = ["Wood &#38; scrub: Oak", "Wood &#38; scrub: Pine", "Crops: Wheat", "Crops: Barley"]
    assert re.findall('label="([^"]*)"', style.read_text()) == grouped
    key = re.search('<div class="key">.*?<div class="others">', (two / "map/report.html").read_text(), re.S)[0]
    assert re.findall(">([A-Z][^<]*)<", key) == ["Wood &#38; scrub", "Oak", "Pine", "Crops", "Wheat", "Barley"]
    training = "--image", two / "external.tif", "--labels", two / "external_labels.tif"
    potters("train", *training, "--legend", style, "--model", "m.h5")
    assert listed(info("m.h5"), "name", "superclass") == [(NAMES[c], ABOVE[c]) for c in NAMES]


def test_a_survey_of_superclasses_gives_a_page_with_the_hectares_of_both_levels(two):
    file, *_ = survey(two, lambda code, _: ABOVE[code])
    shutil.copytree(two / "map", "map")
    potters("publish", "--run", "map", "--truth", file)
    rows = re.findall('<tr class="(total|part)">(.*)</tr>', Path("map/handover.html").read_text())
    assert [(kind, Page(row).texts[0], "±" in row) for kind, row in rows] == [
        ("total", "Wood & scrub", True),
        ("part", "Oak", False),
        ("part", "Pine", False),
        ("total", "Crops", True),
        ("part", "Wheat", False),
        ("part", "Barley", False),
    ]


def test_the_map_of_superclasses(two, sim):
    potters("relabel", "--run", two / "map", "--superclasses", "--out", "upper", ranks=2)
    assert np.array_equal(classes_of("upper"), 2 - classes_of(two / "map") % 2)
    assert listed(summary(Path("upper")), "code", "name") == [(1, "Wood & scrub"), (2, "Crops")]
    truth = two / "target_labels.tif", "--legend", two / "legend.csv"
    assert assessed("upper", *truth)["overall_accuracy"] == assessed(two / "map", *truth)["superclass_accuracy"]

    assert "have no superclasses" in refusal("relabel", "--run", sim.map, "--superclasses", "--out", "o")
    potters("relabel", "--run", sim.map, "--superclasses", "--legend", two / "legend.csv", "--out", "o")
    assert [entry["name"] for entry in summary(Path("o"))["classes"]] == ["Wood & scrub", "Crops", "new 1"]

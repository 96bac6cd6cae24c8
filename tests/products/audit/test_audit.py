"""`potters audit`."""

import html
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr

from helpers import box, point, refusal, write_features
from support import knowledge, rasters
from support.program import potters
from support.scoring import listed, scene

NAMES = ["", "<b>Wood", "Crops", "Water", "Town"]


def audited(image, labels, *options, out="audit", ranks=1):
    potters("audit", "--image", image, "--labels", labels, "--out", out, *options, ranks=ranks)
    file = ogr.Open(f"{out}/labels.gpkg")
    return [own.items() for own in file.GetLayer()]


@pytest.fixture(scope="module")
def plots(sim):
    """The corners and true classes of 120 squares of one class each."""
    labels = rasters.read(sim.labels)
    corners = [(x, y) for x in range(0, 147, 5) for y in range(0, 107, 5) if np.ptp(labels[y : y + 2, x : x + 2]) == 0]
    return [(x, y, int(labels[y, x])) for x, y in np.random.default_rng(0).permutation(corners)[:120].tolist()]


def test_wrong_plots_come_first_with_their_true_classes_on_any_ranks(sim, plots):
    written = [NAMES[1 + code % 4 if n < 8 else code] for n, (_, _, code) in enumerate(plots)]
    features = [(box(x, y, 2, 2), {"plot": n, "class": written[n]}) for n, (x, y, _) in enumerate(plots)]
    features += [(box(500, 5, 2, 2), {"plot": -1, "class": "Crops"}), (point(2, 3), {"plot": -2, "class": "Alone"})]
    survey = write_features("survey.gpkg", features)
    rows = audited(sim.external, survey, "--label-field", "class")
    assert [(row["plot"], row["class"]) for row in rows] == [tuple(fields.values()) for _, fields in features]
    assert [row["suspicion"] for row in rows[-2:]] == [None, None]
    assert min(row["suspicion"] for row in rows[:8]) > max(row["suspicion"] for row in rows[8:-2]) >= 0
    assert [row["suggested_class"] for row in rows[:8]] == [NAMES[code] for _, _, code in plots[:8]]
    page = Path("audit/report.html").read_text()
    assert page.count("looks like") >= 8 and "<b>Wood" in html.unescape(page) and "<b>Wood" not in page
    assert json.loads(Path("audit/audit.json").read_text())["pairs"] == []
    assert audited(sim.external, survey, "--label-field", "class", out="three", ranks=3) == rows
    assert Path("three/report.html").read_text() == page


def test_classes_that_look_alike_are_named_and_a_tables_columns_kept(sim, plots):
    lines = [
        f"{500_005 + 10 * x},{6_299_995 - 10 * y},{code + 10 * (code == 1 and n % 2)},{n},0{n}"
        for n, (x, y, code) in enumerate(plots)
    ]
    Path("survey.csv").write_text("\n".join(["x,y,class,number,tag", *lines]))
    rows = audited(sim.external, "survey.csv", "--label-field", "class")
    assert (rows[5]["number"], rows[5]["tag"]) == (5, "05")
    (pair,) = json.loads(Path("audit/audit.json").read_text())["pairs"]
    assert (pair["first"], pair["second"]) == ("1", "11") and pair["confusion"] > 0.35


def test_bad_input_is_refused_and_nothing_of_the_users_is_replaced(sim):
    arguments = "audit", "--image", sim.external, "--labels"
    assert "is a raster" in refusal(*arguments, sim.labels, "--out", "audit")
    lone = write_features("labels.gpkg", [(box(9 * n, 5, 4, 4), {"class": n}) for n in (1, 2)])
    assert "no class has two labels" in refusal(*arguments, lone, "--out", "audit", ranks=2)
    alike = write_features("alike.gpkg", [(box(9 * n, 5, 4, 4), {"class": 1}) for n in (1, 2)])
    assert "has only one class" in refusal(*arguments, alike, "--label-field", "class", "--out", "audit")
    assert "is an input" in refusal(*arguments, lone, "--out", ".")
    assert "report.html: is not an earlier audit's" in refusal(*arguments, lone, "--out", sim.map)


@pytest.mark.release
def test_it_finds_the_wrong_plots_of_real_scenes(data, tmp_path):
    found, _, sure, _ = np.mean([knowledge.audit_trial(scene(row["scene"]), tmp_path) for row in listed("audit")], 0)
    assert found > 77 and sure > 88

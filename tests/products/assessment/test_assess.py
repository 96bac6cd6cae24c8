"""`potters assess` against scikit-learn and against the formulas of Olofsson et al."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics

from helpers import box, classes_of, listed, point, refusal, write_features
from support import rasters, scoring
from support.program import potters


def assess(mapped, truth, *options, ranks=1):
    return json.loads(potters("assess", "--map", mapped, "--truth", truth, "--json", *options, ranks=ranks))


@pytest.mark.release
@pytest.mark.parametrize("pair", range(8))
def test_figures_agree_with_scikit_learn_on_real_pairs(data, pair):
    external, target = scoring.listed_pairs()[pair]
    out = scoring.transfer(external, target, Path("map"), "--truth", target.labels)
    found = json.loads((out / "assessment.json").read_text())
    judged = (rasters.read(target.labels) > 0) & (classes_of(out) > 0)
    truth, mapped, second = (
        rasters.read(path)[judged].astype(int) for path in (target.labels, out / "classes.tif", out / "second.tif")
    )
    for codes in (mapped, second):
        codes[np.isin(codes, scoring.new_codes(out))] += 1000
    order = [entry["code"] + 1000 * entry["new"] for entry in found["classes"]]

    assert found["confusion"] == metrics.confusion_matrix(truth, mapped, labels=order).tolist()
    assert [found["overall_accuracy"], found["macro_f1"], found["kappa"], found["top_two_accuracy"]] == pytest.approx(
        [
            metrics.accuracy_score(truth, mapped),
            metrics.f1_score(truth, mapped, average="macro"),
            metrics.cohen_kappa_score(truth, mapped),
            np.mean((truth == mapped) | (truth == second)),
        ]
    )
    by_class = metrics.precision_recall_fscore_support(truth, mapped, labels=order, zero_division=0)
    assert np.allclose(listed(found, "precision", "recall", "f1", "true_pixels"), np.transpose(by_class))
    confidence = rasters.read_scaled(out / "confidence.tif")[judged]
    assert found["calibration_error"] == pytest.approx(scoring.calibration_error(confidence, truth == mapped), abs=1e-4)


def test_areas_follow_a_worked_stratified_example(sim):
    counts = np.array([[40, 3, 7], [2, 55, 3], [1, 9, 80]])
    rows = np.array([6, 30, 74])
    rasters.write(Path("map.tif"), np.repeat(np.uint8([1, 2, 3]), rows)[:, None].repeat(150, 1), sim.target)
    write_features(
        "sample.gpkg",
        [
            (point(x, first), {"truth": int(code)})
            for first, stratum in zip((0, 6, 36), counts)
            for x, code in enumerate(np.repeat([1, 2, 3], stratum))
        ],
    )
    found = assess("map.tif", "sample.gpkg", ranks=2)

    pixels, sizes = 150 * rows, counts.sum(axis=1)
    weights, within = pixels / pixels.sum(), counts / sizes[:, None]
    shares, users = weights @ within, np.diag(within)
    spread = within * (1 - within) / (sizes[:, None] - 1)
    producers = weights * users / shares
    others = (pixels**2) @ spread - pixels**2 * np.diag(spread)
    producers_variance = (pixels**2 * (1 - producers) ** 2 * np.diag(spread) + producers**2 * others) / (
        pixels @ within
    ) ** 2
    for key, values, variances in [
        ("area_pixels", 16500 * shares, 16500**2 * weights**2 @ spread),
        ("area_hectares", 165 / 0.9996**2 * shares, (165 / 0.9996**2) ** 2 * weights**2 @ spread),  # In UTM.
        ("users_accuracy", users, np.diag(spread)),
        ("producers_accuracy", producers, producers_variance),
    ]:
        assert [entry[key]["value"] for entry in found["classes"]] == pytest.approx(values)
        assert [entry[key]["margin"] for entry in found["classes"]] == pytest.approx(1.96 * np.sqrt(variances))
    assert found["stratified"]["overall_accuracy"] == pytest.approx(
        {"value": weights @ users, "margin": 1.96 * np.sqrt(weights**2 @ np.diag(spread))}
    )


def test_a_new_class_is_wrong_until_it_is_recoded(sim):
    right = classes_of(sim.map) == rasters.read(sim.truth)
    found = assess(sim.map / "classes.tif", sim.truth)
    assert found["overall_accuracy"] == pytest.approx(np.mean(right & (classes_of(sim.map) != 5)))
    assert [(entry["from"], entry["to"]) for entry in found["suggested_recoding"]] == [(5, 5)]
    found = assess(sim.map / "classes.tif", sim.truth, "--recode", "new 1=5", "--out", "a")
    assert found["overall_accuracy"] == pytest.approx(right.mean())
    assert np.array_equal(rasters.read(Path("a/correct.tif")), right)


def test_classes_match_by_name_over_the_union(sim):
    Path("legend.csv").write_text('code,name,superclass\n1,=Oak,wood\n2,"Ash, ""old""",wood\n3,Fen,wet\n4,Bog,wet\n')
    potters(*sim.run("map", sim.external), "--legend", "legend.csv")
    rows, columns = np.nonzero(classes_of("map") == 1)
    names = ["=OAK"] * 5 + ['ash, "old"'] * 3 + ["Dune"] * 2
    write_features("truth.gpkg", [(box(columns[n], rows[n], 1, 1), {"cover": name}) for n, name in enumerate(names)])
    found = assess("map/classes.tif", "truth.gpkg", "--out", "a")
    assert (found["overall_accuracy"], found["superclass_accuracy"]) == (0.5, 0.8)
    table = list(csv.DictReader(open("a/assessment.csv")))
    assert {row["name"]: row["true_pixels"] for row in table} == {
        "'=OAK": "5",
        'ash, "old"': "3",
        "Dune": "2",
        "Fen": "0",
        "Bog": "0",
    }
    assert "give them in a --legend" in refusal("assess", "--map", sim.map / "classes.tif", "--truth", "truth.gpkg")

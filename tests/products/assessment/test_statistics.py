"""Figures that people sign: each is the same wherever it is printed, and holds as often as it claims."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr

from helpers import classes_of, segment, translate
from support import rasters
from support.program import potters, summary


def test_hectares_are_the_same_in_every_output(sim):
    image = translate(sim.target, "t.tif", "-a_srs EPSG:4326 -a_ullr 10 70 25 50")
    out = segment(sim.model, image, "--new-classes", 0)
    potters("areas", "--run", out, "--out", "a.csv")
    potters("polygons", "--run", out, "--out", "p.gpkg")
    assessed = json.loads(potters("assess", "--map", out / "classes.tif", "--truth", out / "classes.tif", "--json"))
    dataset = ogr.Open("p.gpkg")
    patches = np.array([(patch["code"] - 1, patch["hectares"]) for patch in dataset.GetLayer()])
    hectares = pytest.approx([float(row["hectares"]) for row in csv.DictReader(open("a.csv"))], rel=1e-7)
    assert [entry["hectares"] for entry in summary(out)["classes"]] == hectares
    assert [entry["area_hectares"]["value"] for entry in assessed["classes"]] == hectares
    assert np.bincount(patches[:, 0].astype(int), patches[:, 1]) == hectares


@pytest.mark.slow
def test_sets_from_a_stratified_sample_cover_the_map_as_promised(sim):
    """The map errs mostly in its commonest class, which an equal draw from every class would flatter."""
    chance = np.random.default_rng(0)
    mapped = np.minimum(np.arange(150) // 6, 3) * np.ones((110, 1), int)
    sure = np.where(mapped == 3, chance.uniform(0.3, 0.8, mapped.shape), 0.97)
    rest = chance.dirichlet(np.ones(4), mapped.shape).transpose(2, 0, 1) * (np.arange(4)[:, None, None] != mapped)
    given = np.where(np.arange(4)[:, None, None] == mapped, sure, (1 - sure) * rest / rest.sum(axis=0))
    truth = (chance.uniform(size=mapped.shape) > given.cumsum(axis=0)[:3]).sum(axis=0)
    potters("smooth", "--input", rasters.write(Path("p.tif"), given.astype(np.float32), sim.target), "--out", "run")
    coverage, errors = [], []
    for _ in range(12):
        drawn = np.concatenate([chance.choice(np.flatnonzero(classes_of("run") == k), 60, False) for k in range(1, 5)])
        points = np.zeros(truth.shape, np.uint8)
        points.flat[drawn] = truth.flat[drawn] + 1
        potters("calibrate", "--run", "run", "--points", rasters.write(Path("points.tif"), points, sim.target, 0))
        coverage.append(np.take_along_axis(rasters.read(Path("run/calibrated/sets.tif")), truth[None], 0).mean())
        claimed = json.loads(Path("run/calibrated/calibration.json").read_text())["accuracy"]
        errors.append(claimed - np.mean(classes_of("run") == truth + 1))
    assert 0.885 < np.mean(coverage) < 0.94 and abs(np.mean(errors)) < 0.04


def test_a_report_has_one_verdict(sim):
    image = rasters.read(sim.target)
    noise = np.random.default_rng(0).normal(0, 5 * image.std(), image.shape).astype(image.dtype)
    noisy = rasters.write(Path("t.tif"), image + noise, sim.target)
    out = segment(sim.model, noisy, "--truth", sim.truth, "--new-classes", 0)
    page = (out / "report.html").read_text()
    assert "expected to be right" in summary(out)["verdict"] and "expected to be right" not in page
    assert "of this map is right" in page and "That is poor." in page


def test_a_merger_leaves_a_sieved_map_sieved(sim):
    noise = np.random.default_rng(0).dirichlet(np.ones(4), (110, 150)).transpose(2, 0, 1).astype(np.float32)
    potters("smooth", "--input", rasters.write(Path("p.tif"), noise, sim.target), "--out", "run", "--lambda", -0.2)
    potters("sieve", "--run", "run", "--min-pixels", 30, "--out", "sieved")
    potters("relabel", "--run", "sieved", "--recode", "1=2", "--out", "merged")
    assert np.array_equal(classes_of("merged"), classes_of("sieved").clip(2))


@pytest.mark.parametrize("ranks", [1, 3])
def test_polygons_across_tiles_are_valid_and_give_the_map_back(sim, ranks):
    noise = np.random.default_rng(1).dirichlet([1, 0.6], (180, 190)).transpose(2, 0, 1).repeat(3, 1).repeat(3, 2)
    noise[:, 500:520, 100:530] = np.nan
    given = rasters.write(Path("p.tif"), noise.astype(np.float32), sim.target, np.nan)
    potters("smooth", "--input", given, "--out", "run", "--lambda", 0)
    potters("polygons", "--run", "run", "--out", "p.gpkg", ranks=ranks)
    dataset = ogr.Open("p.gpkg")
    for patch in dataset.GetLayer():
        assert patch.geometry().IsValid() and patch.geometry().Area() == 100 * patch["pixels"]
    burnt = gdal.Rasterize(
        "", "p.gpkg", options="-of MEM -a code -tr 10 10 -te 500000 6294600 505700 6300000"
    ).ReadAsArray()
    assert np.array_equal(burnt, classes_of("run"))

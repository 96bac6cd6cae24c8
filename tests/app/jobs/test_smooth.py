"""Another classifier's probabilities on the lattice."""

import csv
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from scipy.special import softmax

from helpers import accuracy, assert_same_bits, classes_of, refusal, translate, warnings_of
from support import rasters
from support.program import potters, summary


@pytest.fixture
def noisy(sim):
    """Probabilities that are right at about two pixels in three."""
    truth = rasters.read(sim.truth)
    codes = np.arange(1, truth.max() + 1).reshape(-1, 1, 1)
    logits = 1.5 * ((truth == codes) * 1.5 + np.random.default_rng(0).normal(size=(len(codes), *truth.shape)))
    probabilities = softmax(logits, axis=0).astype(np.float32)
    rasters.write(Path("p.tif"), probabilities, sim.target)
    return probabilities


def smooth(*words, out="out", ranks=1):
    potters("smooth", "--out", out, "--input", *words, ranks=ranks)
    return Path(out)


def test_noise_goes_and_the_bits_are_the_same_on_any_ranks(sim, noisy):
    assert np.mean(noisy.argmax(axis=0) + 1 == rasters.read(sim.truth)) < 0.7
    assert accuracy(smooth("p.tif", "--tile-size", 48), sim.truth) > 0.95
    assert_same_bits("out", smooth("p.tif", "--tile-size", 48, "--checkpoint-every", 0, out="three", ranks=3))
    assert np.mean(classes_of(smooth("p.tif", "--lambda", 0, out="alone")) == noisy.argmax(axis=0) + 1) > 0.995


def test_labels_teach_the_interactions(sim, noisy):
    assert accuracy(smooth("p.tif", "--labels", sim.truth), sim.truth) > 0.95
    assert len(np.unique(summary(Path("out"))["interactions"])) > 3
    assert "give only one" in refusal("smooth", "--input", "p.tif", "--labels", sim.truth, "--lambda=-1", "--out", "o")


@pytest.mark.parametrize("total, kind", [(100, np.uint8), (255, np.uint8), (10_000, np.int16), (65_535, np.uint16)])
def test_scaled_integers_give_the_floats_map(sim, noisy, total, kind):
    rasters.write(Path("whole.tif"), np.round(noisy * total).astype(kind), sim.target)
    assert np.mean(classes_of(smooth("whole.tif")) == classes_of(smooth("p.tif", out="floats"))) > 0.995


def test_tiles_and_nodata(sim, noisy):
    noisy[:, 10:20, 30:50] = np.nan
    rasters.write(Path("p.tif"), noisy, sim.target, nodata=np.nan)
    height, width = noisy.shape[1:]
    tiles = [translate("p.tif", f"{x}.tif", f"-srcwin {x} 0 {w} {height}") for x, w in ((0, 40), (40, width - 40))]
    assert_same_bits(smooth(*tiles), smooth("p.tif", out="whole"))
    assert np.array_equal(classes_of("out") == 0, np.isnan(noisy[0]))


@pytest.mark.parametrize(
    "spoil, cause",
    [(np.log, "a band is"), (lambda p: p * 7, "the bands sum to 7"), (lambda p: p[:1], "has 1 band")],
)
def test_what_are_not_probabilities_are_refused(sim, noisy, spoil, cause):
    rasters.write(Path("bad.tif"), spoil(noisy), sim.target)
    message = refusal("smooth", "--input", "bad.tif", "--out", "out", ranks=2)
    assert "bad.tif" in message and cause in message and not Path("out").exists()


def test_band_names_give_the_codes(sim, noisy):
    dataset = gdal.Open("p.tif", gdal.GA_Update)
    for band in range(1, len(noisy) + 1):
        dataset.GetRasterBand(band).SetDescription(f"prob_{100 - 10 * band}")
    dataset = None
    assert np.mean(classes_of(smooth("p.tif")) == 100 - 10 * rasters.read(sim.truth).astype(int)) > 0.95


def test_the_folder_is_a_runs(sim, noisy):
    run = smooth("p.tif")
    truth = rasters.read(sim.truth)
    points = truth * (np.random.default_rng(0).random(truth.shape) < 0.01)
    rasters.write(Path("points.tif"), points.astype(np.uint8), sim.target, nodata=0)
    potters("assess", "--map", run / "classes.tif", "--truth", sim.truth, "--out", run)
    potters("report", "--run", run)
    assert "Overall accuracy" in (run / "report.html").read_text()
    potters("calibrate", "--run", run, "--points", "points.tif")
    assert accuracy(run / "calibrated", sim.truth) > 0.95
    potters("suggest", "--run", run, "--count", 5, "--out", "next.csv")
    assert len(list(csv.DictReader(open("next.csv")))) == 5
    assert str(np.sum(classes_of(run) == 1)) in potters("areas", "--run", run).replace(",", "")
    assert warnings_of("sieve", "--run", run, "--min-pixels", 9, "--out", "sieved") == ""
    assert accuracy("sieved", sim.truth) > 0.95

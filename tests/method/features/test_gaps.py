"""Pixels that lack bands, targets with other bands, and images of hundreds of bands."""

from pathlib import Path

import numpy as np
import pytest

from helpers import SANITIZED, accuracy, assert_same_bits, classes_of, info, refusal, segment, translate, warnings_of
from support import rasters
from support.program import potters, summary


def test_a_pixel_with_any_band_is_mapped_with_less_confidence(sim):
    image = rasters.read(sim.target)
    image[1, :40] = image[:3, :, :40] = image[:, 100:] = np.nan
    rasters.write(Path("gappy.tif"), image, sim.target)
    out = segment(sim.model, "gappy.tif", "--tile-size", 32)
    present = np.sum(~np.isnan(image), axis=0)
    assert np.array_equal(rasters.read(out / "observed.tif"), present)
    assert np.array_equal(classes_of(out) > 0, present > 0)
    assert np.mean((classes_of(out) == rasters.read(sim.truth))[present == 3]) > 0.9
    one, three, four = (rasters.read_scaled(out / "confidence.tif")[present == n].mean() for n in (1, 3, 4))
    assert one + 0.085 < three < four
    assert [(gap["band"], gap["pixels"]) for gap in summary(out)["gaps"]] == [(2, 8400), (1, 4000), (3, 4000)]
    assert_same_bits(out, segment(sim.model, "gappy.tif", "--tile-size", 32, out="three", ranks=3))
    assert np.array_equal(classes_of(segment(sim.model, "gappy.tif", "--complete-pixels")) > 0, present == 4)


def test_training_needs_no_pixel_with_every_band(sim):
    image = rasters.read(sim.external)
    image[0, :, :75] = image[1, :, 75:] = np.nan
    rasters.write(Path("e.tif"), np.vstack([image, np.nan * image[:1]]), sim.external)
    rasters.write(Path("t.tif"), rasters.read(sim.external)[[0, 1, 2, 3, 0]], sim.external)
    training = ["train", "--image", "e.tif", "--labels", sim.labels, "--model", "m.h5"]
    assert "too little data in band 5" in warnings_of(*training)
    assert sum(entry["pixels"] for entry in info("m.h5")["classes"]) == 150 * 110
    assert accuracy(segment("m.h5", "t.tif", "--new-classes", 0), sim.labels) > 0.97
    assert "no pixel that is valid in every band" in refusal(*training, "--complete-pixels")


def test_a_target_may_lack_named_bands_or_have_more(sim):
    translate(sim.target, "three.tif", "-b 4 -b 1 -b 2")
    assert "it lacks band 3" in warnings_of("segment", "--model", sim.model, "--image", "three.tif", "--out", "out")
    assert np.all(rasters.read(Path("out/observed.tif")) == 3) and accuracy("out", sim.truth) > 0.75
    assert_same_bits(sim.map, segment(sim.model, sim.truth, sim.target))
    rasters.write(Path("nameless.tif"), rasters.read(sim.target)[:3], sim.target)
    assert "no names say that any" in refusal("segment", "--model", sim.model, "--image", "nameless.tif", "--out", "o")


@pytest.mark.parametrize("bands", [40] if SANITIZED else [512])
def test_hundreds_of_bands_are_learned_from_three_hundred_pixels(sim, bands):
    chance = np.random.default_rng(0)
    labels = rasters.read(sim.labels)
    spectra = np.cumsum(chance.normal(size=(bands, 4 + 12)), axis=0)

    def write(name, classes):
        causes = np.vstack([np.eye(4)[classes - 1].transpose(2, 0, 1), 0.5 * chance.normal(size=(12, *classes.shape))])
        values = np.tensordot(spectra, causes, 1) + 6 * chance.normal(size=(bands, *classes.shape))
        values[::9, :30] = np.nan
        rasters.write(Path(name), values.astype(np.float32), sim.external)

    write("e.tif", labels)
    write("t.tif", labels[::-1])
    rasters.write(Path("few.tif"), labels * (chance.random(labels.shape) < 300 / labels.size), sim.external, nodata=0)
    potters("run", "--external", "e.tif", "--labels", "few.tif", "--target", "t.tif", "--out", "out")
    assert np.mean(classes_of("out") == labels[::-1]) > (0.8 if SANITIZED else 0.97)
    assert len(summary(Path("out"))["classes"]) == 4

"""Trials that need no external image: a survey of the target itself, an old map of it, and two dates."""

from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy.ndimage import gaussian_filter

from . import rasters
from .program import potters
from .rasters import Array
from .scoring import Scene, f1, score, scored_pixels


def chessboard_survey(whole: Scene, square: int) -> tuple[Array, Array]:
    """The labels of the black squares, and the pixels of the white ones that have any of their classes."""
    truth = rasters.read(whole.labels) * rasters.valid_pixels(whole.image)
    black = (np.indices(truth.shape) // square).sum(axis=0) % 2 == 0
    return truth * black, np.isin(truth, truth[black & (truth > 0)]) & ~black


def survey_trial(whole: Scene, square: int, work: Path) -> Array:
    labels, scored = chessboard_survey(whole, square)
    survey = rasters.write(work / "survey.tif", labels, whole.image, nodata=0)
    potters("run", "--target", whole.image, "--target-labels", survey, "--out", work / "map")
    return score(whole, whole, work / "map", scored)


def corner_of(whole: Scene, work: Path) -> Scene:
    """At most 512 pixels a side, and a multiple of eight."""
    height, width = (min(size, 512) // 8 * 8 for size in rasters.read(whole.labels).shape)
    return whole.changed(work / "corner.tif", lambda values: values[..., :height, :width])


def made_up_map(truth: Array, step: int) -> Array:
    """A quarter of the land, in patches, has another place's classes. Each square of `step` takes its commonest."""
    relief = gaussian_filter(np.random.default_rng(0).normal(size=truth.shape), 10)
    elsewhere = np.roll(truth, (truth.shape[0] // 3, truth.shape[1] // 2), axis=(0, 1))
    squares = np.where(relief > np.quantile(relief, 0.75), elsewhere, truth).reshape(len(truth) // step, step, -1, step)
    votes = [np.sum(squares == code, axis=(1, 3)) for code in range(truth.max() + 1)]
    return np.asarray(np.argmax(votes, axis=0), truth.dtype)


def updated(target: Scene, old: Array, work: Path, *options: object) -> Path:
    """The folder of a run with that map, of the target's land in any size of pixel, as its prior."""
    prior = rasters.write(work / "old.tif", old, target.image, nodata=0)
    dataset = gdal.Open(str(prior), gdal.GA_Update)
    step = len(rasters.read(target.labels)) // len(old)
    dataset.SetGeoTransform(np.multiply(dataset.GetGeoTransform(), [1, step, step, 1, step, step]))
    dataset.FlushCache()
    potters("run", "--target", target.image, "--prior", prior, "--out", work / "map", *options)
    return work / "map"


def update_trial(target: Scene, step: int, work: Path) -> tuple[Array, Array]:
    """A made-up old map on the target's grid, and the figures of the new one."""
    old = made_up_map(rasters.read(target.labels), step)
    figures = score(target, target, updated(target, old, work), scored_pixels(target, target))
    return old.repeat(step, axis=0).repeat(step, axis=1), figures


def change_trial(before: Scene, after: Scene, work: Path) -> Array:
    """The F1 of change.tif above a half, and the share of unchanged land whose class differs.

    These places have a mask of change, but no classes, so the old map is five clusters of the first date.
    """
    old, new = work / "old" / "classes.tif", work / "new"
    potters("segment", "--baseline", 5, "--max-sweeps", 20, "--image", before.image, "--out", old.parent)
    potters("run", "--target", after.image, "--prior", old, "--prior-image", before.image, "--out", new)
    mask = rasters.read(after.image.with_name(f"{after.image.stem}_change.tif")) * rasters.valid_pixels(after.image)
    chance = rasters.read_scaled(new / "change.tif")
    differs = rasters.read(new / "classes.tif") != rasters.read(old)
    return 100 * np.array([f1((0.5 < chance) & (chance <= 1) & (mask > 0), mask == 2), differs[mask == 1].mean()])

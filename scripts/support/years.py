"""Trials of `potters series`, on real years and on years that are made up from one scene."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from . import rasters
from .program import DATA, potters, summary
from .rasters import Array
from .scoring import Scene, f1, scene
from .updates import chessboard_survey

SQUARE = 32


def invented_years(whole: Scene, work: Path, years: int = 5) -> list[Scene]:
    """Each year, squares of four sizes take other land of the scene, and one in four is undone the year after.

    Every year has gains and noise of its own, in the colours in which a class varies. All but the first have 6% cloud.
    """
    chance = np.random.default_rng(0)
    spectra, classes = rasters.read_with_gaps(whole.image)[:, :384, :384], rasters.read(whole.labels)[:384, :384]
    classes *= ~np.isnan(spectra).all(axis=0)
    spread = spectra.copy()
    for code in np.unique(classes[classes > 0]):
        spread[:, classes == code] -= np.nanmean(spectra[:, classes == code], axis=1, keepdims=True)
    colours = np.linalg.cholesky(np.cov(np.nan_to_num(spread[:, classes > 0])))
    # Where each pixel's land comes from.
    own = np.indices(classes.shape)
    source, passing = own.copy(), np.zeros(classes.shape, bool)
    scenes = []
    for year in range(years):
        source[:, passing], passing[:] = own[:, passing], False
        for side in (4, 8, 12, 24) if year else ():
            for corners in chance.integers(
                np.array(classes.shape) - side, size=(classes.size // (10 * side) ** 2, 2, 2)
            ):
                here, there = (np.s_[row : row + side, column : column + side] for row, column in corners)
                source[(..., *here)], passing[here] = own[(..., *there)], chance.random() < 0.25
        haze = gaussian_filter(chance.normal(size=spectra.shape), (0, 4, 4))
        noise = np.einsum("ab,brc->arc", colours, 0.4 * haze / haze.std() + chance.normal(0, 0.2, spectra.shape))
        image = (spectra[:, source[0], source[1]] + noise) * chance.uniform(0.95, 1.05, (len(spectra), 1, 1))
        sky = gaussian_filter(chance.normal(size=classes.shape), 12)
        image[:, (sky > np.quantile(sky, 0.94)) & (year > 0)] = np.nan
        scenes.append(Scene(rasters.write(work / f"{year}.tif", image.astype(np.float32), whole.image, nodata=np.nan)))
        rasters.write(scenes[-1].labels, classes[source[0], source[1]], whole.image, nodata=0)
    return scenes


def runs_of(years: list[Scene], taught: int, work: Path) -> list[Path]:
    """Each year mapped alone, by one model that learns from the black squares of the first `taught` years."""
    scenes: list[object] = []
    for n, year in enumerate(years[:taught]):
        survey = rasters.write(work / f"survey{n}.tif", chessboard_survey(year, SQUARE)[0], year.image, nodata=0)
        scenes += ["--scene", year.image, survey]
    potters("train", *scenes, "--model", work / "model.h5")
    runs = [work / f"year{n}" for n in range(len(years))]
    for year, run in zip(years, runs):
        potters(
            "segment",
            "--model",
            work / "model.h5",
            "--image",
            year.image,
            "--out",
            run,
            "--new-classes=0",
            "--probabilities",
        )
    return runs


def markov_maps(runs: list[Path], change: float = 0.1) -> Array:
    """The peer: a hidden Markov model with one chance of change everywhere, as in MODIS's land cover."""
    codes = np.array([entry["code"] for entry in summary(runs[0])["classes"]])
    given = np.array([np.nan_to_num(rasters.read_with_gaps(run / "probabilities.tif")) + 1 for run in runs], float)
    moves = np.where(np.eye(len(codes)), 1 - change, change / (len(codes) - 1))
    beliefs = given / given.sum(axis=1, keepdims=True)
    for order in (range(len(runs)), range(len(runs) - 1, -1, -1)):
        message = np.ones_like(given[0])
        for year in order:
            beliefs[year] *= message
            message = np.tensordot(moves, message * given[year], 1)
            message /= message.sum(axis=0)
    return np.asarray(codes[beliefs.argmax(axis=1)])


def maps_in(folders: list[Path]) -> Array:
    """A year under cloud keeps the class of the year before."""
    maps = np.array([rasters.read(folder / "classes.tif") for folder in folders])
    for year in range(1, len(maps)):
        maps[year] = np.where(maps[year] > 0, maps[year], maps[year - 1])
    return maps


def figures_of_years(truth: Array, maps: Array) -> Array:
    """On the white squares: accuracy, the unchanged land that changes class in a year, and the F1 of change.

    Truth that is a few points knows no change, so then all the land counts as unchanged."""
    scored = (truth > 0) & ((np.indices(truth.shape[1:]) // SQUARE).sum(axis=0) % 2 == 1)
    twice, true, mapped = scored[1:] & scored[:-1], np.diff(truth, axis=0) != 0, np.diff(maps, axis=0) != 0
    change = (
        [mapped[twice & ~true].mean(), f1(mapped[twice], true[twice])]
        if twice.sum() >= 1000
        else [mapped.mean(), np.nan]
    )
    return 100 * np.array([np.mean((maps == truth)[scored]), *change])


def series_trial(names: str, work: Path) -> Array:
    """Those figures for the years alone, the peer, and `series` without the images and with them."""
    real = [scene(name) for name in names.split(",")]
    years = real if len(real) > 1 else invented_years(real[0], work)
    runs = runs_of(years, len(real), work)
    maps = [maps_in(runs), markov_maps(runs)]
    choices: list[list[object]] = [[], ["--images", *(year.image for year in years)]]
    for images in choices:
        potters("series", "--input", *runs, *images, "--out", work / "series")
        maps.append(maps_in([work / "series" / run.name for run in runs]))
    truth = np.array([rasters.read(year.labels) for year in years])
    return np.array([figures_of_years(truth, own) for own in maps])


def itanhanga_trial(work: Path) -> tuple[float, float]:
    """Of sixteen real maps' changes, in per cent: those left of the ones that are undone a year later, and those kept,
    in their year, of the ones that follow two years of one class and last for two of another."""
    paths = sorted((DATA / "as_found" / "itanhanga").glob("*.tif"))
    potters("series", "--input", *paths, "--out", work / "series")
    given, made = np.array([rasters.read(path) for path in paths]), maps_in([work / "series" / p.stem for p in paths])
    land = np.all([rasters.valid_pixels(path) for path in paths], axis=0)
    undone = [np.sum((maps[:-2] == maps[2:]) & (maps[1:-1] != maps[2:]) & land) for maps in (given, made)]
    lasting = (given[:-3] == given[1:-2]) & (given[1:-2] != given[2:-1]) & (given[2:-1] == given[3:]) & land
    same = given == made
    return 100 * undone[1] / undone[0], 100 * float((same[1:-2] & same[2:-1])[lasting].mean())

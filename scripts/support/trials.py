"""What a national run meets, made from the real imagery: mosaics, missing classes and a few labelled points."""

from pathlib import Path
from typing import Optional

import numpy as np
from osgeo import gdal, ogr

from . import forest, rasters
from .program import potters
from .rasters import Array
from .scoring import Scene, f1, new_codes, scene, score, scored_pixels, transfer


def altered(bands: Array, change: str) -> Array:
    """Under a haze that is thickest in the first band, a haze that thickens eastward, or a brighter sun."""
    mean, deviation = np.nanmean(bands, (1, 2), keepdims=True), np.nanstd(bands, (1, 2), keepdims=True)
    hazy = 0.85 * bands + 0.15 * mean + deviation * np.linspace(1.5, 0.3, len(bands)).reshape(-1, 1, 1)
    eastward = np.linspace(0, 1, bands.shape[2])
    changes = {"": bands, "haze": hazy, "bright": 1.25 * bands, "ramp": bands + eastward * (hazy - bands)}
    return np.asarray(changes[change], np.float32)


def side_by_side(names: list[str], path: Path) -> Scene:
    """The first 512 × 512 pixels of scenes such as "zion_south" or "zion_south+haze", in one file."""
    bases, changes = zip(*(name.partition("+")[::2] for name in names))
    images = [rasters.read_with_gaps(scene(base).image)[:, :512, :512] for base in bases]
    made = Scene(rasters.write(path, np.dstack([altered(*pair) for pair in zip(images, changes)]), nodata=np.nan))
    rasters.write(made.labels, np.hstack([rasters.read(scene(base).labels)[:512, :512] for base in bases]), nodata=0)
    return made


def mosaic_trial(external: Scene, names: list[str], work: Path) -> tuple[Array, Array]:
    """Each part's accuracy when it is mapped alone, a ramp without its haze, and when all are in one file."""
    apart = []
    for name in names:
        part = side_by_side([name.removesuffix("+ramp")], work / "part.tif")
        apart.append(score(external, part, transfer(external, part, work / "map"))[0])
    whole = side_by_side(names, work / "whole.tif")
    right = rasters.read(transfer(external, whole, work / "map") / "classes.tif") == rasters.read(whole.labels)
    parts = zip(np.hsplit(right, len(names)), np.hsplit(scored_pixels(external, whole), len(names)))
    return np.array(apart), np.array([100 * part[scored].mean() for part, scored in parts])


def withheld_trial(external: Scene, target: Scene, code: int, work: Path) -> Array:
    """With one class unlabelled: the F1 of the new classes that are mostly it, and the known classes' share lost."""
    lacking = external.changed(work / "lacking.tif")
    labels = rasters.read(lacking.labels)
    rasters.write(lacking.labels, labels * (labels != code), external.image, nodata=0)
    out = transfer(lacking, target, work / "map")
    mapped, truth = rasters.read(out / "classes.tif"), rasters.read(target.labels)
    judged = (truth > 0) & (mapped > 0)
    hits = [new for new in new_codes(out) if np.sum(np.where(truth == code, 1, -1)[judged & (mapped == new)]) > 0]
    lost = np.isin(mapped, new_codes(out))[scored_pixels(lacking, target)].mean()
    return 100 * np.array([f1(np.isin(mapped, hits)[judged], truth[judged] == code), lost])


def cut_in_two(whole: Scene, lacking: tuple[int, int], work: Path) -> list[Path]:
    """The words of two --scene options: a scene's north under haze and its south, each without one class."""
    words = []
    for half, change in enumerate(["haze", ""]):
        part = whole.changed(
            work / f"half{half}.tif", lambda a: np.array_split(a, 2, axis=-2)[half], lambda a: altered(a, change)
        )
        labels = rasters.read(part.labels)
        rasters.write(part.labels, labels * (labels != lacking[half]), part.image, nodata=0)
        words += [Path("--scene"), part.image, part.labels]
    return words


def shifted_in_zones(source: Path, zones_a_side: int, path: Path, drift: bool = False) -> Array:
    """Writes a simulated target with other gains and offsets in each of many wavy squares. Returns their numbers.

    With a `drift`, each shift grows from west to east, from a half to one and a half of itself.
    """
    bands = rasters.read(source)
    edge = bands.shape[1] / zones_a_side
    rows, columns = np.ogrid[: bands.shape[1], : bands.shape[2]]
    down, across = (
        ((a + 0.06 * edge * np.sin(5 * b / edge)) // edge).clip(0, zones_a_side - 1).astype(np.int16)
        for a, b in ((rows, columns), (columns, rows))
    )
    zones = down * zones_a_side + across
    chance = np.random.default_rng(0)
    strength = (0.5 + columns / edge - across).astype(np.float32) if drift else None
    for band in bands:
        gains, offsets = chance.normal([[1], [0]], [[0.1], [0.03]], (2, zones_a_side**2)).astype(np.float32)
        shifted = gains[zones] * band + offsets[zones]
        band[:] = shifted if strength is None else band + strength * (shifted - band)
    rasters.write(path, bands, source)
    return np.asarray(zones)


def drawn_points(external: Scene, target: Scene, count: int, seed: int = 0, wrong: int = 0) -> tuple[Array, Array]:
    """Labels at random pixels of a chessboard's black squares, and the pixels to score, which lie on the white ones."""
    scored, truth = scored_pixels(external, target), rasters.read(target.labels)
    black = (np.indices(truth.shape) // min(32, min(truth.shape) // 4)).sum(axis=0) % 2 == 0
    chance = np.random.default_rng(seed)
    places = chance.permutation(np.flatnonzero(scored & black))[:count]
    points = np.zeros_like(truth)
    points.flat[places] = truth.flat[places]
    for place in places[:wrong]:
        points.flat[place] = chance.choice(np.setdiff1d(rasters.read(external.labels), [0, truth.flat[place]]))
    return points, scored & ~black


def with_points(external: Scene, target: Scene, points: Optional[Array], work: Path) -> Path:
    if points is None or not points.any():
        return transfer(external, target, work / "map")
    labels = rasters.write(work / "points.tif", points, target.image, nodata=0)
    return transfer(external, target, work / "map", "--target-labels", labels)


def shuffled_prior_loss(external: Scene, target: Scene, work: Path) -> float:
    """The accuracy that is lost by a prior whose pixels are the truth's in a random order."""
    truth = rasters.read(target.labels)
    shuffled = np.random.default_rng(0).permutation(truth.ravel()).reshape(truth.shape)
    prior = rasters.write(work / "shuffled.tif", shuffled, target.image, nodata=0)
    plain = score(external, target, transfer(external, target, work / "map"))[0]
    return float(plain - score(external, target, transfer(external, target, work / "map", "--prior", prior))[0])


def pixels_of(places: Path, image: Path) -> list[tuple[int, int]]:
    """The rows and columns of a GeoPackage's points."""
    inverse = gdal.InvGeoTransform(gdal.Open(str(image)).GetGeoTransform())
    dataset = ogr.Open(str(places))
    pixels = [gdal.ApplyGeoTransform(inverse, *f.GetGeometryRef().GetPoint_2D()) for f in dataset.GetLayer()]
    return [(int(row), int(column)) for column, row in pixels]


def suggestion_trial(external: Scene, target: Scene, work: Path) -> tuple[float, float]:
    """The accuracy after five rounds of ten suggested points, and the mean of three draws of 50 random ones."""
    truth, scored = rasters.read(target.labels), scored_pixels(external, target)

    def accuracy(points: Array) -> float:
        return float(score(external, target, with_points(external, target, points, work), scored & (points == 0))[0])

    points = np.zeros_like(truth)
    accuracy(points)
    for turn in range(5):
        potters("suggest", "--run", work / "map", "--count", 10, "--out", work / "next.gpkg", "--seed", turn)
        for pixel in pixels_of(work / "next.gpkg", target.image):
            points[pixel] = truth[pixel]
        (work / "next.gpkg").unlink()
        suggested = accuracy(points)
    labelled = np.flatnonzero(truth * rasters.valid_pixels(target.image))
    draws = [np.random.default_rng(seed).choice(labelled, 50, replace=False) for seed in range(3)]
    everywhere = np.arange(truth.size).reshape(truth.shape)
    return suggested, float(np.mean([accuracy(truth * np.isin(everywhere, draw)) for draw in draws]))


def smoothing_trial(whole: Scene, work: Path) -> Array:
    """The accuracy of a forest's map, of its 5 × 5 majority, and of `smooth` with one λ and with Λ from its labels."""
    codes, votes, scored = forest.probabilities(whole)
    truth = rasters.read(whole.labels)
    plain = codes[np.nan_to_num(votes).argmax(axis=0)] * ~np.isnan(votes[0])
    maps = [plain, forest.majority(plain, 5)]
    taught = (np.searchsorted(codes, truth) + 1) * ((truth > 0) & ~scored)
    labels = rasters.write(work / "taught.tif", taught.astype(np.uint8), whole.image, nodata=0)
    rasters.write(work / "votes.tif", votes, whole.image, nodata=np.nan)
    choices: list[list[object]] = [[], ["--labels", labels]]
    for options in choices:
        potters("smooth", "--input", work / "votes.tif", "--out", work / "map", *options)
        maps.append(np.append(0, codes)[rasters.read(work / "map" / "classes.tif")])
    return np.array([100 * np.mean(mapped[scored] == truth[scored]) for mapped in maps])

"""The peer in accuracy: the forest that a good analyst would use."""

from typing import Iterator, Optional

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesClassifier

from . import rasters
from .rasters import Array
from .scoring import Scene, figures

SCALES = (1.5, 5)


def draw(mask: Array, most: int) -> Array:
    """The flat places of some of a mask's pixels."""
    places = np.flatnonzero(mask)
    return np.asarray(np.random.default_rng(0).choice(places, min(most, places.size), replace=False))


def bridged(bands: Array) -> Array:
    """Each gap takes the line between the pixel's nearest bands, as in a time series."""
    index = np.arange(len(bands)).reshape(-1, 1, 1)
    present = ~np.isnan(bands)
    before = np.maximum.accumulate(np.where(present, index, -1))
    after = np.minimum.accumulate(np.where(present, index, len(bands))[::-1])[::-1]
    before, after = np.where(before < 0, after, before), np.where(after == len(bands), before, after)
    low, high = (np.take_along_axis(bands, end.clip(0, len(bands) - 1), 0) for end in (before, after))
    lines = low + (high - low) * (index - before) / np.maximum(after - before, 1)
    return np.where(np.isnan(lines), np.nanmedian(lines, axis=(1, 2), keepdims=True), lines).astype(np.float32)


def described(bands: Array, valid: Array, pca: PCA) -> Array:
    """A row a pixel: its bands, its leading components, and their local means and variances at two scales."""
    components = pca.transform(bands.reshape(len(bands), -1).T).T.reshape(-1, *valid.shape).astype(np.float32)
    planes = [bands, components]
    for scale in SCALES:
        cover, mean, square = (gaussian_filter(valid * components**n, (0, scale, scale)) for n in range(3))
        mean /= cover + 1e-9
        planes += [mean, square / (cover + 1e-9) - mean**2]
    return np.asarray(np.concatenate(planes).reshape(-1, valid.size).T)


def usual() -> ExtraTreesClassifier:
    return ExtraTreesClassifier(60, max_features=0.3, min_samples_leaf=2, random_state=0, n_jobs=-1)


def rows_alike(*scenes: Scene) -> list[Array]:
    """Each scene as `described`, in the components of the first."""
    images = [rasters.read_with_gaps(whole.image) for whole in scenes]
    shared = ~np.any([np.isnan(image).all(axis=(1, 2)) for image in images], axis=0)
    valid = [~np.isnan(image).all(axis=0) for image in images]
    bands = [bridged(image[shared]) for image in images]
    sample = bands[0].reshape(shared.sum(), -1).T[draw(valid[0], 20_000)]
    pca = PCA(min(6, shared.sum()), whiten=True, svd_solver="full").fit(sample)
    return [described(own, mask, pca) for own, mask in zip(bands, valid)]


def tries(external: Scene, target: Scene, points: Optional[Array]) -> Iterator[tuple[ExtraTreesClassifier, Array]]:
    """Each forest that the analyst would try, with the target's rows for it."""
    images = [rasters.read_with_gaps(scene.image) for scene in (external, target)]
    shared = ~np.any([np.isnan(image).all(axis=(1, 2)) for image in images], axis=0)
    valid = [~np.isnan(image).all(axis=0) for image in images]
    source, raw = (bridged(image[shared]) for image in images)
    samples = [image.reshape(len(image), -1)[:, draw(mask, 20_000)] for image, mask in zip((source, raw), valid)]
    wanted, found = (np.quantile(sample, np.linspace(0, 1, 101), axis=1).T for sample in samples)
    matched = np.array([np.interp(raw[b], found[b], wanted[b]) for b in range(len(raw))], np.float32)
    pca = PCA(min(6, len(source)), whiten=True, svd_solver="full").fit(samples[0].T)

    labels = rasters.read(external.labels) * valid[0]
    taught = draw(labels > 0, 15_000)
    x, y = described(source, valid[0], pca)[taught], labels.ravel()[taught]

    def forest(leaf: int) -> ExtraTreesClassifier:
        return ExtraTreesClassifier(60, max_features=0.3, min_samples_leaf=leaf, random_state=0, n_jobs=-1)

    for image in (raw, matched):
        rows = described(image, valid[1], pca)
        if points is None:
            yield forest(2).fit(x, y), rows
            continue
        own, codes = rows[np.flatnonzero(points)], points[points > 0]
        weights = np.repeat([1 / len(y), 1 / len(codes)], [len(y), len(codes)])
        yield forest(1).fit(np.vstack([x, own]), np.append(y, codes), weights), rows
        if image is raw:
            yield forest(1).fit(own, codes), rows


def scores(external: Scene, target: Scene, scored: Array, points: Optional[Array] = None) -> tuple[Array, Array]:
    """The figures of the first try, and of whichever turns out most accurate, which the analyst could not know."""
    asked = draw(scored, 20_000)
    truth = rasters.read(target.labels).ravel()[asked]
    results = []
    for forest, rows in tries(external, target, points):
        votes = forest.predict_proba(rows[asked])
        results.append(figures(truth, forest.classes_[votes.argmax(axis=1)], votes.max(axis=1)))
    return results[0], max(results, key=lambda result: float(result[0]))


def score_of_own_labels(whole: Scene, labels: Array, scored: Array, most: int, placed: bool) -> Array:
    """A forest learns from up to `most` labels of the image itself and, if `placed`, from where they lie."""
    (rows,), valid = rows_alike(whole), rasters.valid_pixels(whole.image)
    if placed:
        down, across = np.indices(labels.shape, np.float32).reshape(2, -1)
        rows = np.column_stack([rows, down, across, down + across, down - across])
    taught, asked = draw(labels * valid > 0, most), draw(scored, 50_000)
    forest = usual()
    votes = forest.fit(rows[taught], labels.ravel()[taught]).predict_proba(rows[asked])
    return figures(rasters.read(whole.labels).ravel()[asked], forest.classes_[votes.argmax(axis=1)], votes.max(axis=1))


def probabilities(whole: Scene) -> tuple[Array, Array, Array]:
    """A forest learns the black squares of a chessboard. Returns its codes, its votes, and the white squares."""
    image = rasters.read_with_gaps(whole.image)
    valid = ~np.isnan(image).all(axis=0)
    bands = bridged(image[~np.isnan(image).all(axis=(1, 2))])
    rows, labels = bands.reshape(len(bands), -1).T, rasters.read(whole.labels) * valid
    black = (np.indices(labels.shape) // min(64, min(labels.shape) // 4)).sum(axis=0) % 2 == 0
    taught = draw((labels > 0) & black, 15_000)
    forest = usual()
    votes = forest.fit(rows[taught], labels.ravel()[taught]).predict_proba(rows).T.reshape(-1, *labels.shape)
    return forest.classes_, np.where(valid, votes, np.nan).astype(np.float32), (labels > 0) & ~black


def majority(classes: Array, edge: int) -> Array:
    """Each pixel takes the commonest class of its square, or keeps its own in a tie. 0 has no vote."""
    codes = np.unique(classes[classes > 0])
    votes = [uniform_filter(1.0 * (classes == code), edge) * edge**2 + 0.5 * (classes == code) for code in codes]
    return np.asarray(codes[np.argmax(votes, axis=0)])

"""How well potters transfers labels from one scene to another."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Optional

import numpy as np
from sklearn.metrics import adjusted_rand_score

from . import rasters
from .program import DATA, potters, summary
from .rasters import Array


@dataclass(frozen=True)
class Scene:
    """An image with its labels in NAME_labels.tif, where 0 is unlabelled."""

    image: Path

    @property
    def labels(self) -> Path:
        return self.image.with_name(self.image.stem + "_labels.tif")

    def changed(
        self,
        path: Path,
        place: Callable[[Array], Array] = np.asarray,
        radiometry: Callable[[Array], Array] = np.asarray,
    ) -> "Scene":
        """A copy whose pixels are moved by `place` and whose values are changed by `radiometry`."""
        values = radiometry(rasters.read_with_gaps(self.image))
        copy = Scene(rasters.write(path, place(values).astype(np.float32), self.image, nodata=np.nan))
        rasters.write(copy.labels, place(rasters.read(self.labels)), self.image, nodata=0)
        return copy


def scene(name: str) -> Scene:
    return Scene(DATA / "scenes" / f"{name}.tif")


def listed(*tables: str) -> list[dict[str, str]]:
    texts = [(DATA / f"{table}.tsv").read_text() for table in tables]
    return [row for text in texts for row in csv.DictReader(text.splitlines(), delimiter="\t")]


def listed_pairs() -> list[tuple[Scene, Scene]]:
    return [(scene(row["external"]), scene(row["target"])) for row in listed("pairs", "wide", "further")]


def scenes_labelled_wall_to_wall() -> list[Scene]:
    """One image for each set of labels that covers nine tenths of 5,000 valid pixels or more."""
    found = {}
    for path in sorted(DATA.glob("scenes/*_labels.tif")):
        whole, labels = scene(path.stem.removesuffix("_labels")), rasters.read(path)
        known = labels[rasters.valid_pixels(whole.image)] > 0
        if known.size >= 5000 and known.mean() >= 0.9 and rasters.valid_pixels(whole.image).mean() > 0.5:
            found[labels.tobytes()] = whole
    return list(found.values())


def transfer(external: Scene, target: Scene, out: Path, *options: object, ranks: int = 1) -> Path:
    potters(
        "run",
        f"--external={external.image}",
        f"--labels={external.labels}",
        f"--target={target.image}",
        f"--out={out}",
        *options,
        ranks=ranks,
    )
    return out


def scored_pixels(external: Scene, target: Scene) -> Array:
    """The valid pixels whose true class the external labels have."""
    known = np.unique(rasters.read(external.labels))
    return np.asarray(np.isin(rasters.read(target.labels), known[known > 0]) & rasters.valid_pixels(target.image))


def f1(found: Array, true: Array) -> float:
    return float(2 * np.sum(found & true) / (found.sum() + true.sum()))


def calibration_error(confidence: Array, right: Array) -> float:
    """The expected gap between confidence and accuracy, over ten bins of equal width."""
    gaps = np.bincount(np.minimum(10 * confidence + 1e-6, 9).astype(int), weights=confidence - right)
    return float(np.abs(gaps).sum() / right.size)


def figures(truth: Array, mapped: Array, confidence: Array) -> Array:
    """Accuracy, macro-F1 and calibration error, in per cent."""
    macro_f1 = np.mean([f1(mapped == code, truth == code) for code in np.unique(truth)])
    return 100 * np.array([np.mean(mapped == truth), macro_f1, calibration_error(confidence, mapped == truth)])


def score(external: Scene, target: Scene, out: Path, scored: Optional[Array] = None) -> Array:
    """The figures of a run. A new class counts as wrong, as does a pixel that is not mapped."""
    scored = scored_pixels(external, target) if scored is None else scored
    mapped = rasters.read(out / "classes.tif")
    confidence = rasters.read_scaled(out / "confidence.tif") * (mapped > 0)
    return figures(rasters.read(target.labels)[scored], mapped[scored], confidence[scored])


def new_codes(out: Path) -> list[int]:
    return [entry["code"] for entry in summary(out)["classes"] if entry["new"] and entry["pixels"]]


def simulated_trial(folder: Path, seed: int, new: int, *options: object) -> tuple[int, float]:
    """The new classes found, and the adjusted Rand index, on a scene whose bands and classes vary with the seed."""
    potters(
        "simulate",
        f"--out={folder}",
        f"--seed={seed}",
        f"--new-classes={new}",
        f"--bands={2 + seed % 5}",
        f"--classes={5 + seed % 3}",
        f"--size={'200x100' if seed % 2 else '192x192'}",
        *options,
    )
    target = Scene(folder / "target.tif")
    out = transfer(Scene(folder / "external.tif"), target, folder / "map")
    index = adjusted_rand_score(rasters.read(target.labels).ravel(), rasters.read(out / "classes.tif").ravel())
    return len(new_codes(out)), float(index)


def calibration_trial(external: Scene, target: Scene, run: Path, seed: int) -> Array:
    """After `calibrate` on 200 random pixels: the others' calibration error, 90% sets' coverage, and sets' size."""
    truth, others = rasters.read(target.labels), scored_pixels(external, target)
    chosen = np.random.default_rng(seed).choice(np.flatnonzero(others), 200, replace=False)
    points = np.zeros_like(truth)
    points.flat[chosen], others.flat[chosen] = truth.flat[chosen], False
    potters("calibrate", "--run", run, "--points", rasters.write(run / "points.tif", points, target.image, nodata=0))

    out = run / "calibrated"
    right = rasters.read(out / "classes.tif")[others] == truth[others]
    band = np.searchsorted([entry["code"] for entry in summary(run)["classes"]], truth[others])
    covered = rasters.read(out / "sets.tif")[:, others][band, np.arange(band.size)]
    return np.array(
        [
            100 * calibration_error(rasters.read_scaled(out / "confidence.tif")[others], right),
            100 * covered.mean(),
            rasters.read(out / "set_size.tif")[others].mean(),
        ]
    )

#!/usr/bin/python3
"""Prints the tables of docs/accuracy.md. $POTTERS is the program, and $POTTERS_DATA the real imagery."""

import argparse
import tempfile
from pathlib import Path
from typing import Callable, Iterable, Iterator

import numpy as np

from support import scoring
from support.program import print_header, print_row, summary
from support.scoring import Scene, listed_pairs, scene, score, transfer

FIGURES = ("Accuracy", "Macro-F1", "Calibration error")
SWITCHES = {
    "Nothing": "",
    "Radiometric alignment": "--align never",
    "The gate on alignment": "--align always",
    "Several Gaussians a class": "--gaussians 1",
    "Cross-validation of their number": "--gaussians 8",
    "The spatial weight": "--spatial-weight 1",
    "Trust that scales with the target": "--trust 0.001",
    "New classes": "--new-classes 0",
    "Calibration": "--raw-probabilities",
    "Interactions by pair of classes": "--spatial scalar",
    "The spatial term": "--spatial none",
    "Everything": "--preset published --new-classes 0",
}


def show(name: str, figures: object, *more: object) -> None:
    print_row(name, *(f"{figure:.1f}" for figure in np.ravel(np.asarray(figures))), *more)


def table_of(pairs: Iterable[tuple[Scene, Scene]], work: Path) -> None:
    print_header("Pair", *FIGURES, "Aligned", "Mismatch", "New classes")
    rows = []
    for external, target in pairs:
        out = transfer(external, target, work / "map")
        rows.append(score(external, target, out))
        show(
            f"{external.image.stem} → {target.image.stem}",
            rows[-1],
            "yes" if summary(out)["alignment"]["applied"] else "no",
            f"{summary(out)['mismatch']:.1f}",
            len(scoring.new_codes(out)),
        )
    show("Mean", np.mean(rows, axis=0), "", "", "")


def pairs(work: Path) -> None:
    table_of(listed_pairs(), work)


def switches(work: Path) -> None:
    print_header("Switched off", *FIGURES, "Options")
    for name, options in SWITCHES.items():
        rows = [score(*pair, transfer(*pair, work / "map", *options.split())) for pair in listed_pairs()]
        show(name, np.mean(rows, axis=0), f"`{options}`" if options else "")


def further_pairs(work: Path) -> Iterator[tuple[Scene, Scene]]:
    """Scenes cut in two, and targets under a haze or another calibration."""
    for name in ("carolina_west", "carolina_east", "chile_east", "herault_3", "herault_4"):
        axis = -1 if name == "herault_4" else -2
        halves = [
            scene(name).changed(work / f"{name}_{'ab'[i]}.tif", lambda a: np.array_split(a, 2, axis)[i])
            for i in range(2)
        ]
        yield halves[0], halves[1]
        yield halves[1], halves[0]
    for external, target in listed_pairs()[:5:2]:
        yield external, target.changed(
            work / f"{target.image.stem}_hazy.tif", radiometry=lambda a: np.asarray(0.8 * a + 0.3 * np.median(a[a > 0]))
        )
        yield external, target.changed(
            work / f"{target.image.stem}_gains.tif",
            radiometry=lambda a: np.asarray(a * np.linspace(1.3, 0.8, len(a))[:, None, None]),
        )
    yield scene("chile_east"), scene("chile_west")
    yield scene("chile_east"), scene("chile_west_toa")


def further(work: Path) -> None:
    table_of(further_pairs(work), work)


def unlike(work: Path) -> None:
    """The two Hérault towns against the zone that shares little of their land."""
    towns, other = [scene("herault_4"), scene("herault_3")], scene("herault_1")
    table_of([*((town, other) for town in towns), *((other, town) for town in towns)], work)


def new_classes(work: Path) -> None:
    print_header("New classes in the scene", "Seeds of 20 with that number and an index of 0.97", "Least index")
    for new in range(3):
        trials = [scoring.simulated_trial(work, seed, new) for seed in range(20)]
        print_row(
            new,
            sum(found == new and index >= 0.97 for found, index in trials),
            f"{min(index for _, index in trials):.3f}",
        )
    print_header("Pair", "F1 of the new classes as water")
    for name in ("herault_4", "herault_3"):
        out = transfer(scene(name), scene("herault_1"), work / "map")
        print_row(f"{name} → herault_1", f"{scoring.new_class_f1(scene('herault_1'), out, 5):.2f}")


def repeated(work: Path) -> None:
    print_header("Pair", "Accuracy", "With the target repeated 4 × 4")
    for external, target in listed_pairs():
        larger = target.changed(work / "larger.tif", lambda a: np.tile(a, (4, 4)))
        show(
            f"{external.image.stem} → {target.image.stem}",
            [score(external, image, transfer(external, image, work / "map"))[0] for image in (target, larger)],
        )


def points(work: Path) -> None:
    print_header("Pair", "Calibration error", "Coverage", "Classes in a set", "Worst error", "Range of coverage")
    for external, target in listed_pairs()[:4]:
        run = transfer(external, target, work / "map", "--probabilities")
        trials = np.array([scoring.calibration_trial(external, target, run, seed) for seed in range(10)])
        show(
            f"{external.image.stem} → {target.image.stem}",
            [*trials.mean(axis=0), trials[:, 0].max()],
            f"{trials[:, 1].min():.1f} to {trials[:, 1].max():.1f}",
        )


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        table.__name__: table for table in (pairs, switches, further, unlike, new_classes, repeated, points)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=tables, help="print this table alone; repeatable")
    for name in parser.parse_args().only or tables:
        with tempfile.TemporaryDirectory() as work:
            tables[name](Path(work))


if __name__ == "__main__":
    main()

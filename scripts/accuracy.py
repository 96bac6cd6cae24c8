#!/usr/bin/python3
"""Prints the tables of docs/accuracy.md. $POTTERS is the program, and $POTTERS_DATA the real imagery."""

import argparse
import tempfile
from pathlib import Path
from typing import Callable, Iterable

import numpy as np

from support import forest, rasters, scoring, trials
from support.program import potters, print_header, print_row, summary
from support.scoring import Scene, listed, listed_pairs, scene, score, scored_pixels, transfer

SWITCHES = {
    "Nothing": "",
    "Radiometric alignment": "--align never",
    "The gate on alignment": "--align always",
    "New classes": "--new-classes 0",
    "Several components a class": "--gaussians 1",
    "The lighter spatial weight": "--spatial-weight 1",
    "Interactions by pair of classes": "--spatial scalar",
    "The spatial term": "--spatial none",
    "Calibration": "--raw-probabilities",
}
# Pairs that are not among the twenty: between Hérault's towns and its lagoons, and others the other way round.
FURTHER = [
    ("herault_4", "herault_1"),
    ("herault_3", "herault_1"),
    ("herault_1", "herault_3"),
    ("herault_1", "herault_4"),
    ("terramesh_tanzania", "terramesh_denmark"),
    ("table_muenster", "table_freiburg"),
    ("zion_south", "zion_north"),
    ("matogrosso_2010", "matogrosso_2011"),
    ("chile_east", "chile_west"),
    ("matogrosso_2012", "matogrosso_2011"),
]
WALL_TO_WALL = ("carolina", "herault", "chile", "slovenia", "terramesh", "zion")


def slashed(figures: object) -> str:
    return " / ".join(f"{figure:.1f}" for figure in np.ravel(np.asarray(figures)))


def name_of(external: Scene, target: Scene) -> str:
    return f"{external.image.stem} → {target.image.stem}"


def table_of(pairs: Iterable[tuple[Scene, Scene]], work: Path) -> None:
    print_header("External → target", "potters", "Forest", "Expected accuracy", "Asks for labels")
    rows = []
    for pair in pairs:
        out = transfer(*pair, work / "map")
        rows.append([score(*pair, out), forest.score(*pair, scored_pixels(*pair))])
        run = summary(out)
        expected = f"{100 * run['expected_accuracy']:.0f}"
        print_row(name_of(*pair), *map(slashed, rows[-1]), expected, "yes" if run["needs_labels"] else "")
    print_row("**Mean**", *(f"**{slashed(mean)}**" for mean in np.mean(rows, axis=0)), "", "")


def pairs(work: Path) -> None:
    table_of(listed_pairs(), work)


def further(work: Path) -> None:
    table_of([(scene(external), scene(target)) for external, target in FURTHER], work)


def switches(work: Path) -> None:
    print_header("Switched off", "Mean of the twenty", "Options")
    for name, options in SWITCHES.items():
        rows = [score(*pair, transfer(*pair, work / "map", *options.split())) for pair in listed_pairs()]
        print_row(name, slashed(np.mean(rows, axis=0)), f"`{options}`" if options else "")


def mosaics(work: Path) -> None:
    print_header("Parts", "Apart", "Together", "Worst part's loss")
    rows = []
    for row in listed("mosaics"):
        apart, together = trials.mosaic_trial(scene(row["external"]), row["parts"].split(","), work)
        rows.append([apart.mean(), together.mean(), (apart - together).max()])
        print_row(row["parts"].replace(",", ", "), *map(slashed, rows[-1]))
    print_row("**Mean**", *(f"**{mean:.1f}**" for mean in np.mean(rows, axis=0)))


def zones(work: Path) -> None:
    print_header("25 million simulated pixels", "Accuracy", "Zones found", "The same bits on four ranks")
    potters("simulate", "--out", work, "--size", "5000x5000", "--external-size", "512x512", "--bands=6", "--classes=7")
    external, target = Scene(work / "external.tif"), Scene(work / "target.tif")
    trials.shifted_in_zones(target.image, 10, work / "shifted.tif")
    for name, image in (("As they are", target), ("In 100 zones", Scene(work / "shifted.tif"))):
        outs = [transfer(external, image, work / f"map{ranks}", ranks=ranks) for ranks in (1, 4)]
        layers = [[rasters.read(out / f"{layer}.tif") for layer in ("classes", "confidence", "zones")] for out in outs]
        same = "yes" if np.array_equal(layers[0], layers[1]) else "no"
        print_row(name, slashed(score(external, target, outs[0])[0]), len(summary(outs[0])["zones"]), same)


def scenes(work: Path) -> None:
    print_header("External → target", "Whole", "In two scenes")
    for (external, target), lacking in zip(listed_pairs()[:5:2], [(4, 3), (7, 2), (1, 9)]):
        potters("run", *trials.cut_in_two(external, lacking, work), "--target", target.image, "--out", work / "two")
        outs = [transfer(external, target, work / "one"), work / "two"]
        print_row(name_of(external, target), *(slashed(score(external, target, out)[0]) for out in outs))


def new_classes(work: Path) -> None:
    print_header("External → target", "Class withheld", "F1", "Known pixels lost")
    rows = []
    for row in listed("withheld"):
        pair = scene(row["external"]), scene(row["target"])
        rows.append(trials.withheld_trial(*pair, int(row["code"]), work))
        print_row(name_of(*pair), row["code"], *map(slashed, rows[-1]))
    print_row("**Mean**", "", *(f"**{mean:.1f}**" for mean in np.mean(rows, axis=0)))
    print_header("Simulated classes", "None new", "One", "Two")
    kinds: dict[str, list[str]] = {"Gaussian": [], "Irregular": ["--irregular"]}
    for name, options in kinds.items():
        found = [[scoring.simulated_trial(work, seed, new, *options) for seed in range(20)] for new in range(3)]
        print_row(name, *(sum(n == new and index >= 0.97 for n, index in found[new]) for new in range(3)))


def points(work: Path) -> None:
    print_header("Points", "potters", "Forest")
    for count, wrong in ((0, 0), (10, 0), (50, 0), (50, 5), (500, 0)):
        ours, theirs = [], []
        for pair in listed_pairs():
            labels, scored = trials.drawn_points(*pair, count, wrong=wrong)
            ours.append(score(*pair, trials.with_points(*pair, labels, work), scored))
            theirs.append(forest.score(*pair, scored, labels if count else None))
        print_row(f"{count}, {wrong} of them wrong" if wrong else count, *map(slashed, np.mean([ours, theirs], axis=1)))


def suggestions(work: Path) -> None:
    print_header("Pairs labelled wall to wall", "Five rounds of ten suggested points", "50 random points")
    dense = [pair for pair in listed_pairs() if pair[1].image.stem.startswith(WALL_TO_WALL)]
    print_row(len(dense), *map(slashed, np.mean([trials.suggestion_trial(*pair, work) for pair in dense], axis=0)))


def calibration(work: Path) -> None:
    print_header("Pair", "Calibration error", "Coverage", "Classes in a set")
    for pair in listed_pairs()[:4]:
        run = transfer(*pair, work / "map", "--probabilities")
        draws = [scoring.calibration_trial(*pair, run, seed) for seed in range(10)]
        print_row(name_of(*pair), *map(slashed, np.mean(draws, axis=0)))


def smoothing(work: Path) -> None:
    print_header("Scene", "The forest", "5 × 5 majority", "`smooth`", "With `--labels`")
    rows = []
    for whole in scoring.scenes_labelled_wall_to_wall():
        rows.append(trials.smoothing_trial(whole, work))
        print_row(whole.image.stem, *map(slashed, rows[-1]))
    print_row("**Mean**", *(f"**{mean:.1f}**" for mean in np.mean(rows, axis=0)))


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        table.__name__: table
        for table in (
            pairs,
            further,
            switches,
            mosaics,
            zones,
            scenes,
            new_classes,
            points,
            suggestions,
            calibration,
            smoothing,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=tables, help="print this table alone; repeatable")
    for name in parser.parse_args().only or tables:
        with tempfile.TemporaryDirectory() as work:
            tables[name](Path(work))


if __name__ == "__main__":
    main()

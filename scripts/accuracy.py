#!/usr/bin/python3
"""Prints the tables of docs/accuracy.md. $POTTERS is the program, and $POTTERS_DATA the real imagery."""

import argparse
import tempfile
from pathlib import Path
from typing import Any, Callable

import numpy as np

from support import forest, knowledge, rasters, scoring, trials, updates, years
from support.program import potters, print_header, print_row, summary
from support.scoring import Scene, listed, listed_pairs, scene, score, scored_pixels, transfer

SWITCHES = ["", "--align never", "--align always", "--new-classes 0", "--spatial none"]
WALL_TO_WALL = ("carolina", "herault", "chile", "slovenia", "terramesh", "zion")


def slashed(figures: object) -> str:
    return " / ".join(f"{figure:.1f}" for figure in np.ravel(np.asarray(figures)))


def name_of(external: Scene, target: Scene) -> str:
    return f"{external.image.stem} → {target.image.stem}"


def print_means(rows: list[list[Any]], blanks: int = 0) -> None:
    """`rows` has a list of cells for each row, and a cell has one or more figures."""
    columns = zip(*rows)
    print_row("**Mean**", *[""] * blanks, *(f"**{slashed(np.mean(column, axis=0))}**" for column in columns))


def pairs(work: Path) -> None:
    print_header("External → target", "potters", "Forest as it is", "Its better try", "Expected accuracy")
    rows = []
    for pair in listed_pairs():
        out = transfer(*pair, work / "map")
        rows.append(
            [score(*pair, out), *forest.scores(*pair, scored_pixels(*pair)), 100 * summary(out)["expected_accuracy"]]
        )
        print_row(
            name_of(*pair), *map(slashed, rows[-1][:3]), f"{rows[-1][3]:.0f}" + "!" * summary(out)["needs_labels"]
        )
    print_means(rows)


def switches(work: Path) -> None:
    print_header("Options", "Mean of the pairs", "The most that one pair gains")
    usual = None
    for options in SWITCHES:
        rows = np.array([score(*pair, transfer(*pair, work / "map", *options.split())) for pair in listed_pairs()])
        usual = rows if usual is None else usual
        print_row(
            f"`{options}`" if options else "None", slashed(rows.mean(axis=0)), slashed((rows - usual)[:, 0].max())
        )


def mosaics(work: Path) -> None:
    print_header("Parts", "Apart", "Together", "Worst part's loss")
    rows = []
    for row in listed("mosaics", "drifts"):
        apart, together = trials.mosaic_trial(scene(row["external"]), row["parts"].split(","), work)
        rows.append([apart.mean(), together.mean(), (apart - together).max()])
        print_row(row["parts"].replace(",", ", "), *map(slashed, rows[-1]))
    print_means(rows)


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
        rows.append(list(trials.withheld_trial(*pair, int(row["code"]), work)))
        print_row(name_of(*pair), row["code"], *map(slashed, rows[-1]))
    print_means(rows, blanks=1)
    print_header("Simulated classes", "None new", "One", "Two")
    kinds: dict[str, list[str]] = {"Gaussian": [], "Irregular": ["--irregular"]}
    for name, options in kinds.items():
        found = [[scoring.simulated_trial(work, seed, new, *options) for seed in range(20)] for new in range(3)]
        print_row(name, *(sum(n == new and index >= 0.97 for n, index in found[new]) for new in range(3)))


def points(work: Path) -> None:
    print_header("Points", "potters", "The forest's best try")
    for count, wrong in ((10, 0), (50, 0), (50, 5), (500, 0)):
        ours, theirs = [], []
        for pair in listed_pairs():
            labels, scored = trials.drawn_points(*pair, count, wrong=wrong)
            ours.append(score(*pair, trials.with_points(*pair, labels, work), scored))
            theirs += [forest.scores(*pair, scored, labels)[1]] if (count, wrong) == (50, 0) else []
        title = f"{count}, {wrong} of them wrong" if wrong else count
        print_row(title, slashed(np.mean(ours, axis=0)), slashed(np.mean(theirs, axis=0)) if theirs else "")


def surveys(work: Path) -> None:
    print_header("Scene", "potters", "Forest")
    rows = []
    for row in listed("surveys"):
        whole, square = scene(row["scene"]), int(row["square"])
        peer = forest.score_of_own_labels(whole, *updates.chessboard_survey(whole, square), 100_000, placed=True)
        rows.append([updates.survey_trial(whole, square, work), peer])
        print_row(row["scene"], *map(slashed, rows[-1]))
    print_means(rows)


def old_maps(work: Path) -> None:
    print_header("Scene", "Times coarser", "The old map", "potters", "A forest that learns from it")
    rows, kept = [], []
    for row in listed("updates"):
        target = updates.corner_of(scene(row["scene"]), work)
        truth, scored = rasters.read(target.labels), scored_pixels(target, target)
        old, ours = updates.update_trial(target, int(row["step"]), work)
        peer = forest.score_of_own_labels(target, old, scored, 15_000, placed=False)
        rows.append([100 * np.mean((old == truth)[scored]), ours, peer])
        print_row(row["scene"], row["step"], *map(slashed, rows[-1]))
        if row["step"] == "1":
            kept.append(score(target, target, updates.updated(target, truth, work))[0])
    print_means(rows, blanks=1)
    print(f"\nOf a true map, {np.mean(kept):.1f}% is kept, and at least {min(kept):.1f}%.")
    losses = [trials.shuffled_prior_loss(*pair, work) for pair in listed_pairs()[:6]]
    print(f"A shuffled map costs {np.mean(losses):.1f} points, and at most {max(losses):.1f}.")


def changes(work: Path) -> None:
    print_header("Later image", "F1 of change", "Unchanged land whose class differs")
    rows = []
    for row in listed("changes"):
        rows.append(list(updates.change_trial(scene(row["before"]), scene(row["after"]), work)))
        print_row(row["after"], *map(slashed, rows[-1]))
    print_means(rows)


def series(work: Path) -> None:
    print_header("Series", "Each year alone", "The Markov model", "`series`", "With `--images`")
    rows = []
    for row in listed("series"):
        rows.append(years.series_trial(row["years"], work))
        print_row(row["years"].split(",")[0], *(slashed(own[~np.isnan(own)]) for own in rows[-1]))
    print_row("**Mean**", *(f"**{slashed(own)}**" for own in np.nanmean(rows, axis=0)))
    print(
        "\nItanhangá: {:.1f}% of the undone changes are left, and {:.1f}% of the lasting ones kept.".format(
            *years.itanhanga_trial(work)
        )
    )


def layers(work: Path) -> None:
    print_header("Labels → target", "Layers", "potters without", "With", "The forest without", "With")
    rows = []
    for row in listed("layers"):
        rows.append(knowledge.layers_trial(row, work))
        kinds = ", ".join(name.rpartition("_")[2].replace("dem", "heights") for name in row["layers"].split(","))
        print_row(" → ".join(dict.fromkeys([row["external"], row["target"]])), kinds, *map(slashed, rows[-1]))
    print_means(rows, blanks=1)


def audit(work: Path) -> None:
    print_header("Scene", "potters", "The forest", "Wrong, of those above a half", "Above a half, of the wrong")
    rows = []
    for row in listed("audit"):
        rows.append(knowledge.audit_trial(scene(row["scene"]), work))
        print_row(row["scene"], *map(slashed, rows[-1]))
    print_means(rows)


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
        rows.append(list(trials.smoothing_trial(whole, work)))
        print_row(whole.image.stem, *map(slashed, rows[-1]))
    print_means(rows)


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        table.__name__: table
        for table in (
            pairs,
            switches,
            mosaics,
            zones,
            scenes,
            new_classes,
            points,
            surveys,
            old_maps,
            changes,
            series,
            layers,
            audit,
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

#!/usr/bin/python3
"""Chooses the default's constants with whole places left out, and prints the figures of docs/accuracy.md.

Each constant is tried at a middle value, at two thirds of it and at one and a half times it. For each place, the best
change in each group is chosen by the other places alone, and the place is then mapped with those. It needs what
scripts/test.sh installs, and takes 25 minutes on two cores.
"""

import argparse
import os
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from support.program import call, print_header, print_row
from support.rasters import Array
from support.scoring import Scene, listed_pairs, score
from support.tunable import build_tunable

# The middle values. The constants of one group can stand in for each other, so only one of them changes at a time.
GROUPS: list[dict[str, float]] = [
    {"kTails": 5, "kTrust": 5, "kSharePower": 0.4, "kSpatialWeight": 0.5, "kForestSharePower": 0.65},
    {"kViewSharpness": 0.5, "kShiftPrice": 3, "kLeastSurprise": 0.05},
    {"kIntercept": 0.8, "kSupportSlope": 0.85, "kViewDoubt": 0.7, "kUnlikenessDoubt": 0.5, "kShiftDoubt": 0.07},
]
MIDDLES = {name: value for group in GROUPS for name, value in group.items()}
WORTH = np.array([1, 1, -1])  # Of accuracy, macro-F1 and calibration error.
Pair = tuple[Scene, Scene]


def place_of(pair: Pair) -> str:
    return " and ".join(sorted({scene.image.stem.removeprefix("table_").split("_")[0] for scene in pair}))


def figures(program: Path, changes: list[str], pairs: list[Pair]) -> Array:
    """A row for each pair, with changes such as "kTails=7.5"."""

    def of_pair(pair: Pair) -> Array:
        with tempfile.TemporaryDirectory() as out:
            inputs = ["--external", pair[0].image, "--labels", pair[0].labels, "--target", pair[1].image]
            options = ["--out", out, "--threads", 1, "--write", "classes", "confidence"]
            middles = [f"{name}={value}" for name, value in MIDDLES.items()]
            call("env", *middles, *filter(None, changes), program, "run", *inputs, *options)
            return score(*pair, Path(out))

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return np.array(list(pool.map(of_pair, pairs)))


def best_changes(tried: dict[str, Array], judged: Array) -> list[str]:
    """One for each group, by the pairs that are `judged`; "" where no change is best."""
    choices = [[change for change in tried if change.split("=")[0] in ("", *group)] for group in GROUPS]
    return [max(changes, key=lambda change: float((tried[change][judged] @ WORTH).mean())) for changes in choices]


def mean_text(rows: Array) -> str:
    return " / ".join(f"{figure:.1f}" for figure in rows.mean(axis=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--work", type=Path, required=True, help="a folder for the build")
    program = build_tunable(parser.parse_args().work)
    pairs = listed_pairs()
    changes = [f"{name}={value * factor:.3g}" for name, value in MIDDLES.items() for factor in (2 / 3, 3 / 2)]

    print_header("Change", "Mean of the pairs")
    tried = {}
    for change in ["", *changes]:
        tried[change] = figures(program, [change], pairs)
        print_row(change or "None", mean_text(tried[change]))

    print_header("Place left out", "What the others choose", "Its pairs with that")
    places, rows = np.array([place_of(pair) for pair in pairs]), []
    for place in sorted(set(places)):
        chosen = best_changes(tried, places != place)
        rows.append(figures(program, chosen, [pair for pair in pairs if place_of(pair) == place]))
        print_row(place, " ".join(filter(None, chosen)), mean_text(rows[-1]))
    print_row("**All pairs**", "", f"**{mean_text(np.vstack(rows))}**")
    print("\nAll places together choose:", *best_changes(tried, places != ""))


if __name__ == "__main__":
    main()

#!/usr/bin/python3
"""Takes a made-up country from tiles to map, report and assessment, and prints the tables of docs/cluster.md.

`britain` is the national run. It needs 70 GB of disk and 16 GB of memory, and takes 45 minutes on two cores.
"""

import argparse
import contextlib
import json
import shutil
import statistics
import subprocess
from pathlib import Path

from support.country_files import LAND, TILE_EDGE, make_country
from support.program import POTTERS, potters, print_header, print_row, summary, timed
from support.rank_costs import mapped_and_resumed
from support.watching import Cost, disk_speed, watch

RANKS, MEMORY = 2, 7.4 * 2**30  # Of each rank.


def prepare(work: Path, pixels: float, edge: int = TILE_EDGE) -> list[object]:
    """Makes the country and its model. Returns the options that map it."""
    make_country(work, pixels, edge)
    potters("train", *training(work))
    prior = ["--prior", work / "parcels.gpkg", "--prior-field", "class"]
    return ["--model", work / "m.h5", "--image", work / "country.vrt", *prior, "--out", work / "map"]


def training(work: Path) -> list[object]:
    labels = ["--labels", work / "external_labels.tif", "--legend", work / "legend.csv"]
    return ["--image", work / "external.tif", *labels, "--model", work / "m.h5"]


def assessing(work: Path) -> list[object]:
    return ["--map", work / "map" / "classes.tif", "--truth", work / "truth.vrt", "--out", work / "map"]


def print_cost(step: str, cost: Cost) -> None:
    gigabytes = (f"{size / 1e9:.2f}" for size in (cost.peak_bytes, cost.disk_bytes))
    print_row(step, f"{cost.seconds:.0f}", f"{cost.processor_seconds:.0f}", *gigabytes)


def accuracy(work: Path) -> float:
    return float(json.loads((work / "map" / "assessment.json").read_text())["overall_accuracy"])


def reference(work: Path) -> tuple[float, float]:
    """The processor seconds a valid pixel of a small country, as the median of three runs, and its accuracy."""
    options = prepare(work, 6e7)
    seconds = statistics.median(watch(work, RANKS, "segment", *options).processor_seconds for _ in range(3))
    potters("assess", *assessing(work))
    return seconds / summary(work / "map")["valid_pixels"], accuracy(work)


def britain(work: Path, pixels: float) -> None:
    small_cost, small_accuracy = reference(work / "small")
    work, run = work / "large", work / "large" / "map"
    options = [*prepare(work, pixels), "--memory", int(MEMORY * pixels / LAND), "--threads", 1]
    shutil.rmtree(run, ignore_errors=True)
    print_header("Step", "Seconds", "Processor seconds", "Peak GB a rank", "Peak GB of disk")
    shape = ["--nodes", 1, "--ranks-per-node", RANKS, "--threads-per-rank", 1, "--hours", 10, "--json"]
    speed = disk_speed(work)
    planning = watch(work, RANKS, "plan", *options, *shape, "--disk-speed", speed, "--file-system-speed", speed)
    print_cost("`plan`", planning)
    plan = json.loads(planning.output)["requested"]
    print_cost("Its forecast", Cost(plan["projected_seconds"], 0, plan["memory_bytes_per_rank"], plan["disk_bytes"]))

    first = watch(work, RANKS, "segment", *options, progress=run / "progress.json", stop_in="evidence")
    print_cost("`segment`, until the signal", first)
    second = watch(work, RANKS, "segment", *options, "--resume", progress=run / "progress.json")
    second.disk_bytes += first.left_bytes
    print_cost("`segment --resume`", second)
    steps: dict[str, list[object]] = {
        "assess": assessing(work),
        "areas": ["--run", run, "--regions", work / "regions.gpkg", "--out", work / "areas.csv"],
        "sieve": ["--run", run, "--min-hectares", 0.5, "--out", work / "sieved"],
        "report": ["--run", run],
    }
    for step, words in steps.items():
        print_cost(f"`{step}`", watch(work, RANKS, step, *words))

    found = summary(run)
    cost = (first.processor_seconds + second.processor_seconds) / found["valid_pixels"]
    print_header("", "This run", "60 million pixels")
    print_row("Processor nanoseconds a valid pixel", f"{cost * 1e9:.0f}", f"{small_cost * 1e9:.0f}")
    print_row("Accuracy", f"{accuracy(work):.1%}", f"{small_accuracy:.1%}")
    at, said = min(second.forecasts, key=lambda told: abs(told[0] - (second.seconds - first.seconds) / 2))
    print(f"\nHalf way, it foretold {said:.0f} s more, and took {second.seconds - at:.0f}.")
    print(f"The disk moves {speed:.2f} GB a second.")
    print(f"{found['valid_pixels']} valid pixels, {len(found['zones'])} zones, {found['sweeps']} sweeps")


def kills(work: Path) -> None:
    options = [*prepare(work, 6e7), "--checkpoint-every", 1, "--resume"]
    shutil.rmtree(work / "map", ignore_errors=True)
    seconds = timed("segment", *options)[0]
    unbroken = (work / "map" / "confidence.tif").read_bytes()
    shutil.rmtree(work / "map")
    print_header("An unbroken run, seconds", "Tries, each killed after a third of that", "The same bits")
    for tries in range(1, 21):
        with contextlib.suppress(subprocess.TimeoutExpired):
            subprocess.run([str(word) for word in (POTTERS, "segment", *options)], timeout=seconds / 3, check=True)
            print_row(f"{seconds:.1f}", tries, (work / "map" / "confidence.tif").read_bytes() == unbroken)
            return
    raise RuntimeError("the run did not end")


def many_ranks(work: Path) -> None:
    """The country grows with them, by a quarter of a million pixels each."""
    print_header("Ranks", "Run", "Files opened", "Messages", "MB sent", "MB held")
    for ranks in (8, 64, 256):
        options = prepare(work / str(ranks), 250_000 * ranks, 1035)[:-2]
        for run, costs in zip(("whole", "resumed"), mapped_and_resumed(work / str(ranks), ranks, *options)):
            print_row(ranks, run, *costs[:2], f"{costs.sent_bytes / 1e6:.1f}", f"{costs.peak_bytes / 1e6:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "study", choices=["britain", "kills", "ranks"], help="that, a run killed again and again, or many ranks"
    )
    parser.add_argument("--work", type=Path, required=True, help="a folder for its files")
    parser.add_argument("--pixels", type=float, help="for `britain`, fewer valid pixels, with as much less memory")
    given = parser.parse_args()
    if given.study == "britain":
        britain(given.work.resolve(), given.pixels or LAND)
    elif given.pixels:
        parser.error("--pixels is for `britain`")
    else:
        (kills if given.study == "kills" else many_ranks)(given.work.resolve())

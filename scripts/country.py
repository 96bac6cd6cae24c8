#!/usr/bin/python3
"""Takes a made-up country from tiles to map, report and assessment, and prints the tables of docs/cluster.md.

Its land is the Carolina scene, mirrored to and fro, with a ragged coast, zones of other radiometry and cloud gaps.
"""

import argparse
import collections
import contextlib
import json
import re
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import ndimage

from support import rasters
from support.program import POTTERS, call, launcher, potters, print_header, print_row, summary, timed
from support.scenes import island, mosaic
from support.scoring import scene

CELL = 16  # The coast and the clouds are drawn in squares of so many pixels.


def write_tile(work: Path, land: rasters.Array, row: int, column: int) -> list[str]:
    """Returns some points of truth on it, as rows of a CSV file."""
    chance = np.random.default_rng([row, column])
    image, labels = rasters.read(work / "pattern.tif").astype(np.uint16), rasters.read(work / "pattern_labels.tif")
    if (row + column) % 3 == 0:
        image[:] = image * 4 // 3 + 20
    clouds = ndimage.gaussian_filter(chance.normal(size=land.shape), 6)
    on_land, clouded = (np.kron(cells, np.ones((CELL, CELL), bool)) for cells in (land, clouds > 2 * clouds.std()))
    image *= on_land
    image[3:] *= ~clouded
    path = rasters.write(work / "tiles" / f"{row}_{column}.tif", image, work / "pattern.tif", nodata=0)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    west, step, _, north, _, _ = dataset.GetGeoTransform()
    west, north = west + column * len(labels) * step, north - row * len(labels) * step
    dataset.SetGeoTransform((west, step, 0, north, 0, -step))
    return [
        f"{west + (x + 0.5) * step},{north - (y + 0.5) * step},{labels[y, x]}\n"
        for y, x in chance.integers(len(labels), size=(30, 2))
        if on_land[y, x] and labels[y, x]
    ]


def make_country(work: Path, pixels: float, edge: int) -> list[object]:
    """Returns the options that map it."""
    east, west = scene("carolina_east"), scene("carolina_west")
    if not (work / "truth.csv").exists():
        (work / "tiles").mkdir(parents=True, exist_ok=True)
        stack = np.vstack([np.nan_to_num(rasters.read_with_gaps(east.image)), rasters.read(east.labels)[None] + 1])
        both = rasters.read(
            mosaic(
                rasters.write(work / "both.tif", stack.astype(np.uint8), east.image, 0), edge, edge, work / "all.tif"
            )
        )
        rasters.write(work / "pattern.tif", both[:-1], east.image, nodata=0)
        rasters.write(work / "pattern_labels.tif", both[-1] - 1, east.image, nodata=0)
        across, cells = int(np.ceil(np.sqrt(pixels / 0.6) / edge)), edge // CELL
        land = island(across * cells, across * cells, pixels / (across * edge) ** 2)
        parts = {
            (r, c): land[r * cells : (r + 1) * cells, c * cells : (c + 1) * cells]
            for r, c in np.ndindex(across, across)
        }
        with ProcessPoolExecutor() as pool:
            points = [pool.submit(write_tile, work, part, *place) for place, part in parts.items() if part.any()]
        (work / "truth.csv").write_text("x,y,class\n" + "".join(row for each in points for row in each.result()))
    potters("train", "--image", west.image, "--labels", west.labels, "--model", work / "m.h5")
    return ["--model", work / "m.h5", "--out", work / "map", "--image", *sorted((work / "tiles").glob("*.tif"))]


def large(work: Path) -> None:
    options = [*make_country(work, 1.01e9, 4096), "--memory", "4G"]
    shape = ["--nodes", 1, "--ranks-per-node", 1, "--threads-per-rank", 2, "--hours", 10]
    planned = json.loads(potters("plan", *options, *shape, "--json"))["requested"]
    print_header("Step", "Seconds", "Peak GB", "")
    parts = ", ".join(f"{part} {seconds:.0f}" for part, seconds in planned["projected_parts"].items())
    print_row(
        "`plan`'s forecast",
        f"{planned['projected_seconds']:.0f}",
        f"{planned['memory_bytes_per_rank'] / 1e9:.2f}",
        parts,
    )

    seconds, peak = timed("segment", *options)
    run = summary(work / "map")
    phases = ", ".join(
        f"{name} {each:.0f}" for name, each in run["seconds"].items() if each >= 1 and name not in ("compute", "total")
    )
    print_row("`segment`", f"{seconds:.0f}", f"{peak / 1e9:.2f}", phases)
    seconds, peak = timed(
        "assess", "--map", work / "map" / "classes.tif", "--truth", work / "truth.csv", "--out", work / "map"
    )
    potters("report", "--run", work / "map")
    accuracy = json.loads((work / "map" / "assessment.json").read_text())["overall_accuracy"]
    print_row("`assess`", f"{seconds:.0f}", f"{peak / 1e9:.2f}", f"{accuracy:.1%} right")
    print(f"\n{run['valid_pixels']} valid pixels, {len(run['zones'])} zones, {run['sweeps']} sweeps")


def kills(work: Path) -> None:
    options = [*make_country(work, 6e7, 2048), "--checkpoint-every", 1, "--resume"]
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


def watched(work: Path, ranks: int, *arguments: object) -> tuple[int, float, float]:
    """The most that any rank opened under `work`, sent through MPI and held. Needs strace and GNU time."""
    logs = work.parent / f"{work.name}.logs"
    logs.mkdir(exist_ok=True)
    for old in logs.iterdir():
        old.unlink()
    monitoring = {"enable": 1, "enable_output": 3, "filename": logs / "sent"}
    settings = [word for key, value in monitoring.items() for word in ("--mca", f"pml_monitoring_{key}", value)]
    own = '"$0"/$OMPI_COMM_WORLD_RANK'
    wrapper = f'exec strace -f --seccomp-bpf -z -e trace=openat -o {own}.opens /usr/bin/time -f %M -o {own}.peak "$@"'
    call(*launcher(ranks), *settings, "sh", "-c", wrapper, logs, POTTERS, *arguments, "--threads", 1)
    opened = max(
        len(set(re.findall(f'"({re.escape(str(work))}/[^"]*)"', log.read_text()))) for log in logs.glob("*.opens")
    )
    sent: collections.Counter[str] = collections.Counter()
    for log in logs.glob("sent.*"):
        for rank, size in re.findall(r"^[EI]\t(\d+)\t\d+\t(\d+) bytes", log.read_text(), re.M):
            sent[rank] += int(size)
    return opened, max(sent.values()) / 1e6, max(int(log.read_text()) for log in logs.glob("*.peak")) * 1024 / 1e6


def many_ranks(work: Path) -> None:
    options, west = make_country(work, 3e7, 1024), scene("carolina_west")
    steps: dict[str, list[object]] = {
        "train": ["--image", west.image, "--labels", west.labels, "--model", work / "m.h5"],
        "segment": [*options, "--layout", "parts"],
        "assess": ["--map", work / "map" / "classes.tif", "--truth", work / "truth.csv", "--out", work / "map"],
    }
    print_header("Ranks", *(f"`{step}`: files / MB sent / MB held" for step in steps), "The last ELBO")
    for ranks in (4, 16, 64):
        found = [watched(work, ranks, step, *words) for step, words in steps.items()]
        print_row(ranks, *("{} / {:.1f} / {:.0f}".format(*each) for each in found), summary(work / "map")["elbo"][-1])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    studies = {"large": large, "kills": kills, "ranks": many_ranks}
    parser.add_argument("study", choices=studies, help="10⁹ pixels in 4 GB, a run killed again and again, or 64 ranks")
    parser.add_argument("--work", type=Path, required=True, help="a folder; `large` needs 60 GB there")
    given = parser.parse_args()
    studies[given.study](given.work.resolve())

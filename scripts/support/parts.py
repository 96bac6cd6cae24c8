"""What each part of a run costs for one pixel on one thread, and the least that this machine allows it."""

import json
import math
import shutil
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from osgeo import gdal

from .program import POTTERS, call, summary, timed

TURNS = 5


@dataclass
class Part:
    nanoseconds: float
    floor: float = math.nan


def decoding_seconds(image: Path) -> float:
    """GDAL's reading of every block in the file's own type, with nothing done to the values."""
    dataset = gdal.Open(str(image))
    rows = dataset.GetRasterBand(1).GetBlockSize()[1]
    buffer = dataset.ReadAsArray(0, 0, dataset.RasterXSize, rows)
    dataset.FlushCache()
    start = time.perf_counter()
    for y in range(0, dataset.RasterYSize, rows):
        height = min(rows, dataset.RasterYSize - y)
        dataset.ReadAsArray(0, y, dataset.RasterXSize, height, buf_obj=buffer[:, :height])
        dataset.FlushCache()
    return time.perf_counter() - start


def copying_seconds() -> float:
    """Of one byte, read or written, far outside the caches."""
    source, target = np.ones((2, 1 << 28), np.uint8)
    start = time.perf_counter()
    np.copyto(target, source)
    return (time.perf_counter() - start) / (2 << 28)


def peak_flops(instruction_set: str) -> float:
    words = ["--benchmark_format=json", f"--benchmark_filter=peak/{instruction_set}$"]
    return float(json.loads(call(POTTERS.parent / "tests" / "potters_benchmark", *words))["benchmarks"][0]["flops"])


def with_every_tree_twice(model: Path, path: Path) -> Path:
    """It gives the same votes, so all that it adds to a run is the trees' time. Each copy follows its tree, since the
    views take their trees in order."""
    shutil.copyfile(model, path)
    with h5py.File(path, "r+") as file:
        sizes = file["tree_sizes"][()]
        for name, rows in (("tree_sizes", np.ones_like(sizes)), ("tree_splits", sizes), ("tree_votes", sizes + 1)):
            trees = np.split(file[name][()], np.cumsum(rows)[:-1])
            del file[name]
            file[name] = np.concatenate([tree for tree in trees for _ in range(2)])
    return path


def views_of(run: Any) -> int:
    return 2 if any("second_view" in zone for zone in run["zones"]) else 1


def phases(model: Path, image: Path, out: Path, *options: object) -> Any:
    timed("segment", "--model", model, "--image", image, "--out", out, "--threads=1", *options)
    return summary(out)


def parts_of(model: Path, image: Path, work: Path) -> dict[str, Part]:
    """Each figure is the least of a few turns, since other work on the machine can only add to it."""
    doubled, out = with_every_tree_twice(model, work / "doubled.h5"), work / "out"
    turns = [
        (phases(model, image, out), phases(doubled, image, out), phases(model, image, out, "--write", "classes"))
        for _ in range(TURNS)
    ]
    run = turns[0][0]
    if views_of(turns[0][1]) != views_of(run):
        raise RuntimeError(f"{image}: doubling the trees changes the number of views, so it cannot time them")
    per_pixel = 1e9 / run["valid_pixels"]

    def least(*names: str, variant: int = 0) -> float:
        return float(per_pixel * min(sum(turn[variant]["seconds"][name] for name in names) for turn in turns))

    with h5py.File(model) as file:
        (gaussians, d), splits, trees = file["gaussian_mean"].shape, len(file["tree_splits"]), len(file["tree_sizes"])
    classes, views = len(run["classes"]), views_of(run)
    multiply_add = 2e9 / peak_flops(run["instruction_set"])
    lanes = {"AVX3": 16, "AVX2": 8}.get(run["instruction_set"][:4], 4)
    byte = 1e9 * min(copying_seconds() for _ in range(TURNS))
    of_trees = least("evidence", variant=1) - least("evidence")
    decoding = per_pixel * min(decoding_seconds(image) for _ in range(TURNS))
    return {
        "Reading": Part(least("read"), decoding),
        "The fit": Part(least("prepare", "posterior")),
        "Evidence but for the trees": Part(
            least("evidence") - of_trees, views * multiply_add * d * (len(run["bands"]) + gaussians * (d + 3) / 2)
        ),
        "The trees": Part(of_trees, multiply_add * (splits * 3 / 32 + trees * lanes * math.ceil(classes / 8))),
        "Sweeps": Part(least("sweeps"), byte * 6 * classes * (1 + run["work_in_full_sweeps"])),
        "Maps": Part(least("write"), byte * 4 * classes),
        "Maps, with `--write classes`": Part(least("write", variant=2), byte * 4 * classes),
        "The whole run": Part(least("total"), decoding),
    }

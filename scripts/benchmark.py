#!/usr/bin/python3
"""Times potters beside its peers, and prints the tables of docs/performance.md. Run it on an idle machine."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal

from support import peers, rasters
from support.program import DATA, POTTERS, call, potters, print_header, print_row, summary
from support.scenes import country, mosaic
from support.scoring import listed_pairs, scene, transfer
from support.trials import drawn_points


def timed(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak bytes of one whole process."""
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in (POTTERS, *arguments, "--quiet")], stdout=subprocess.DEVNULL)
    peak = 0
    # The kernel's own count of a child's peak would start from this script's size.
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text()
        peak = max([peak] + [1024 * int(line.split()[1]) for line in status.splitlines() if line.startswith("VmHWM")])
        time.sleep(0.005)
    if process.returncode:
        raise RuntimeError(f"potters {arguments[0]} failed")
    return time.perf_counter() - start, peak


def median_of_three(measure: Callable[[], float]) -> float:
    return statistics.median(measure() for _ in range(3))


def sixteen_classes(work: Path, side: int, *training: object) -> list[object]:
    """The arguments that segment a simulated scene of six bands and sixteen classes."""
    folder = work / f"k16_{side}"
    potters(
        "simulate", f"--out={folder}", f"--size={side}x{side}", "--external-size=512x512", "--bands=6", "--classes=16"
    )
    potters(
        "train",
        f"--image={folder / 'external.tif'}",
        f"--labels={folder / 'external_labels.tif'}",
        f"--model={folder / 'm.h5'}",
        *training,
    )
    return [
        "segment",
        f"--model={folder / 'm.h5'}",
        f"--image={folder / 'target.tif'}",
        f"--out={work / 'out'}",
        "--new-classes=0",
    ]


def carolina_model(work: Path) -> Path:
    external = scene("carolina_west")
    potters("train", "--image", external.image, "--labels", external.labels, "--model", work / "carolina.h5")
    return work / "carolina.h5"


def kernel(work: Path) -> None:
    report = call(
        POTTERS.parent / "tests" / "potters_benchmark",
        "--benchmark_format=json",
        "--benchmark_repetitions=3",
        "--benchmark_min_time=0.3",
        "--benchmark_filter=AVX|NEON",
    )
    runs = {run["run_name"]: run for run in json.loads(report)["benchmarks"] if run.get("aggregate_name") == "median"}
    dimensions = (2, 4, 6, 12, 21)
    print_header("Instruction set", "FMA peak, Gflop/s", *(f"d = {d}" for d in dimensions))
    for name in [key.split("/")[1] for key in runs if key.startswith("peak")]:
        peak, sweeps = runs[f"peak/{name}"]["flops"], [runs[f"sweep/{name}/d{d}"] for d in dimensions]
        print_row(
            name, f"{peak / 1e9:.0f}", *(f"{run['pixels'] / 1e6:.1f} ({run['flops'] / peak:.0%})" for run in sweeps)
        )

    arguments = sixteen_classes(work, 2048, "--preset", "published") + [
        "--tolerance=0",
        "--max-sweeps=20",
        "--threads=1",
    ]

    def rate(ranks: int) -> float:
        potters(*arguments, ranks=ranks)
        return float(20 * 2048**2 / summary(work / "out")["seconds"]["sweeps"])

    # In turns, so that a change in the machine's speed falls on all alike.
    image = work / "k16_2048" / "target.tif"
    rounds = [(peers.scikit_learn_rate(image, 16), rate(1), rate(2)) for _ in range(5)]
    peer, one, two = (statistics.median(rates) for rates in zip(*rounds))
    print_header("Full sweeps, d = 6, K = 16", "Mpixel/s", "Ratio")
    print_row(f"scikit-learn with {peers.blas_name()}, one core", f"{peer / 1e6:.2f}", "")
    print_row("`segment`, one core", f"{one / 1e6:.1f}", f"{one / peer:.0f} times scikit-learn")
    print_row("`segment`, two ranks", f"{two / 1e6:.1f}", f"{two / one / 2:.0%} efficient")


def grass(work: Path) -> None:
    print_header("Whole process, two cores", "GRASS, s", "potters, s", "Ratio")
    external, target = scene("herault_4"), scene("herault_3").image
    peer = sum(peers.grass_seconds(external, target, work))
    ours = median_of_three(
        lambda: timed(
            "run", "--external", external.image, "--labels", external.labels, "--target", target, "--out", work / "out"
        )[0]
    )
    print_row(
        "herault_4 → herault_3: i.gensigset + i.smap, and `run`", f"{peer:.1f}", f"{ours:.1f}", f"{peer / ours:.1f}"
    )
    image, model = mosaic(scene("carolina_east").image, 4096, 4096, work / "mosaic.tif"), carolina_model(work)
    peer = peers.grass_seconds(scene("carolina_west"), image, work)[1]
    ours = median_of_three(lambda: timed("segment", "--model", model, "--image", image, "--out", work / "out")[0])
    print_row(
        "A mosaic of 16.8 million pixels: i.smap, and `segment`", f"{peer:.1f}", f"{ours:.1f}", f"{peer / ours:.1f}"
    )


def rounds(work: Path) -> None:
    print_header("herault_4 → herault_3, a million pixels", "Seconds", "Ratio")
    external, target = scene("herault_4"), scene("herault_3")
    training = ["--external", external.image, "--labels", external.labels]
    first = median_of_three(lambda: timed("run", *training, "--target", target.image, "--out", work / "first")[0])
    print_row("The first `run`", f"{first:.2f}", "")
    points = rasters.write(work / "points.tif", drawn_points(external, target, 50)[0], target.image, nodata=0)
    again = ["--model", work / "first" / "model.h5", "--image", target.image, "--target-labels", points]
    further = median_of_three(lambda: timed("segment", *again, "--out", work / "further")[0])
    print_row("`segment` with 50 points", f"{further:.2f}", f"{further / first:.2f}")


def earlier(work: Path) -> None:
    """Against another build of potters, in $POTTERS_EARLIER, each with a model of its own."""
    if "POTTERS_EARLIER" not in os.environ:
        return
    print_header("A mosaic of 16.8 million pixels", "Earlier build, s", "This build, s", "Ratio")
    image, external = mosaic(scene("carolina_east").image, 4096, 4096, work / "mosaic.tif"), scene("carolina_west")

    def seconds(program: object) -> float:
        call(program, "train", "--image", external.image, "--labels", external.labels, "--model", work / "m.h5")
        start = time.perf_counter()
        call(program, "segment", "--model", work / "m.h5", "--image", image, "--out", work / "out")
        return time.perf_counter() - start

    before, now = np.median([[seconds(os.environ["POTTERS_EARLIER"]), seconds(POTTERS)] for _ in range(3)], axis=0)
    print_row("`segment`", f"{before:.2f}", f"{now:.2f}", f"{before / now:.2f}")


def skipping(work: Path) -> None:
    print_header("Pair", "Pixels changed", "Sweeps without skipping", "Work with it, in full sweeps")
    for pair in listed_pairs()[:8]:
        quick, full = transfer(*pair, work / "quick"), transfer(*pair, work / "full", "--full-sweeps")
        changed = (
            np.sum(rasters.read(quick / "classes.tif") != rasters.read(full / "classes.tif"))
            / summary(full)["valid_pixels"]
        )
        print_row(
            " → ".join(each.image.stem for each in pair),
            f"{changed:.2%}",
            summary(full)["sweeps"],
            f"{summary(quick)['work_in_full_sweeps']:.1f}",
        )


def memory(work: Path) -> None:
    sides, segmenting, training = (2048, 5120), [], []
    for side in sides:
        segmenting.append(
            timed(*sixteen_classes(work, side), "--max-sweeps", 2, "--tolerance", 0, "--probabilities")[1]
        )
        training.append(
            timed(
                "train",
                f"--image={work / f'k16_{side}' / 'target.tif'}",
                f"--model={work / 'm.h5'}",
                f"--labels={work / f'k16_{side}' / 'target_labels.tif'}",
            )[1]
        )
    print_header("Peak memory, d = 6, K = 16", *(f"{side}², MB" for side in sides), "Bytes a further pixel")
    for name, (small, large) in (("`segment --probabilities`", segmenting), ("`train`", training)):
        print_row(
            name, f"{small / 1e6:.0f}", f"{large / 1e6:.0f}", f"{(large - small) / (sides[1] ** 2 - sides[0] ** 2):.1f}"
        )


def size(work: Path) -> None:
    model, source = carolina_model(work), scene("carolina_east").image
    images = {f"{side} × {side}": mosaic(source, side, side, work / f"{side}.tif") for side in (3472, 10_980)}
    x, step, _, y, _, _ = gdal.Open(str(source)).GetGeoTransform()
    far = [x + 67_000 * step, y - 67_000 * step, x + (67_000 + 3472) * step, y - (67_000 + 3472) * step]
    gdal.Translate(str(work / "far.tif"), str(work / "3472.tif"), outputBounds=far).FlushCache()
    gdal.BuildVRT(str(work / "sparse.vrt"), [str(work / "3472.tif"), str(work / "far.tif")]).FlushCache()
    images["Two of the first, in a box of 70472 × 70472"] = work / "sparse.vrt"

    phases = ("read", "prepare", "sweeps", "write")
    print_header("Six bands, defaults, two cores", "Valid Mpixels", "Seconds", *phases, "Peak GB")
    for name, image in images.items():
        seconds, peak = timed("segment", "--model", model, "--image", image, "--out", work / "out")
        run = summary(work / "out")
        print_row(
            name,
            f"{run['valid_pixels'] / 1e6:.1f}",
            f"{seconds:.1f}",
            *(f"{run['seconds'][p]:.1f}" for p in phases),
            f"{peak / 1e9:.2f}",
        )


def projection(work: Path) -> None:
    """The table of docs/cluster.md: Great Britain's box and area, with the costs of a trial on a real scene."""
    model, source = carolina_model(work), mosaic(scene("carolina_east").image, 2048, 2048, work / "mosaic.tif")
    island, _ = country(source, work)

    def plan(image: Path, *options: object) -> Any:
        return json.loads(potters("plan", "--model", model, "--image", image, "--json", *options))

    costs = plan(source)["core_seconds_per_pixel"]
    each = 2 * costs["read"] + costs["sweeps"] + costs["write"]
    print("\nCore-nanoseconds a pixel: " + ", ".join(f"{phase} {1e9 * cost:.0f}" for phase, cost in costs.items()))
    print_header(
        "Cores", "Tile", "Imbalance", "MB a rank", "Halo kB a rank and sweep", "Projected seconds", "`plan` took, s"
    )
    for nodes in (1, 4, 16, 64):
        start = time.perf_counter()
        found = plan(island, "--nodes", nodes, "--ranks-per-node", 64, "--threads-per-rank", 1, "--new-classes", 0)
        row = found["requested"]
        print_row(
            row["ranks"],
            row["tile_size"],
            f"{row['imbalance']:.1%}",
            f"{row['memory_bytes_per_rank'] / 1e6:.0f}",
            f"{row['halo_bytes_per_sweep'] / 1e3:.0f}",
            f"{each * found['valid_pixels'] * (1 + row['imbalance']) / row['ranks']:.1f}",
            f"{time.perf_counter() - start:.1f}",
        )


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        t.__name__: t for t in (kernel, memory, grass, rounds, earlier, skipping, size, projection)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=tables, help="print this table alone; repeatable")
    print(
        next(
            line
            for line in Path("/proc/cpuinfo").read_text().splitlines()
            if line.startswith(("model name", "CPU part"))
        ),
        f"with {len(os.sched_getaffinity(0))} cores",
    )
    for name in parser.parse_args().only or tables:
        if name not in ("kernel", "memory") and not DATA.exists():
            print(f"\nSkipping {name}: there is no real imagery in {DATA}; set POTTERS_DATA.")
            continue
        with tempfile.TemporaryDirectory() as work:
            tables[name](Path(work))


if __name__ == "__main__":
    main()

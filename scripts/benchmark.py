#!/usr/bin/python3
"""Times potters beside its peers, and prints the tables of docs/performance.md. Run it on an idle machine."""

import argparse
import functools
import json
import math
import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import ogr

from support import peers, rasters
from support.country_files import write_polygons
from support.knowledge import rows_of_layers
from support.parts import parts_of
from support.program import DATA, POTTERS, call, potters, print_header, print_row, summary, timed
from support.scenes import four_seasons, mosaic, tiled_country
from support.scoring import Scene, listed_pairs, scene, transfer
from support.trials import drawn_points

TWENTY_SWEEPS = ["--tolerance=0", "--max-sweeps=20"]


def medians_in_turns(jobs: dict[str, list[Any]], work: Path) -> dict[str, float]:
    """Seconds, over five turns, so that a change in the machine's speed falls on all alike. A job writes to the folder
    of its name."""
    turns = [{name: timed(*words, "--out", work / name)[0] for name, words in jobs.items()} for _ in range(5)]
    return {name: statistics.median(turn[name] for turn in turns) for name in jobs}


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

    arguments = [*sixteen_classes(work, 2048, "--preset", "published"), *TWENTY_SWEEPS, "--threads=1"]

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
    seconds = summary(work / "out")["seconds"]
    print_row("The start, `prepare` in the summary", "", f"{20 * seconds['prepare'] / seconds['sweeps']:.1f} sweeps")
    print_row("`segment`, two ranks", f"{two / 1e6:.1f}", f"{two / one / 2:.0%} efficient")


def whole_runs(work: Path) -> None:
    external, target = scene("herault_4"), scene("herault_3").image
    west, east = scene("carolina_west"), scene("carolina_east")
    image = mosaic(east.image, 4096, 4096, work / "mosaic.tif")
    labels = mosaic(east.image, 4096, 4096, work / "truth.tif", east.labels)
    mapping = ["segment", "--model", carolina_model(work), "--image", image]
    grass, smap = sum(peers.grass_seconds(external, target, work)), peers.grass_seconds(west, image, work)[1]
    jobs: dict[str, list[Any]] = {
        "run": ["run", "--external", external.image, "--labels", external.labels, "--target", target],
        "all": mapping,
        "classes": [*mapping, "--write", "classes"],
        "confidence": [*mapping, "--write", "classes", "confidence"],
        "prior": [*mapping, "--prior", labels],
        "prior_image": [*mapping, "--prior", labels, "--prior-image", image],
    }
    seconds = medians_in_turns(jobs, work)
    orfeo = peers.orfeo_seconds(peers.orfeo_model(west, work), image, work / "orfeo.tif")

    print_header("Two cores", "The peer, s", "potters, s", "Ratio")
    for title, peer, job in (
        ("i.gensigset and i.smap; `run`", grass, "run"),
        ("i.smap; `segment`", smap, "all"),
        ("i.smap; `segment --write classes`", smap, "classes"),
        ("Orfeo ToolBox; `segment --write classes confidence`", orfeo, "confidence"),
    ):
        print_row(title, f"{peer:.1f}", f"{seconds[job]:.1f}", f"{peer / seconds[job]:.1f}")

    written = sum(path.stat().st_size for path in (work / "all").glob("*.tif")) / 4096**2
    truth = rasters.read(labels)
    ours, theirs = (
        np.mean((rasters.read(work / name) == truth)[truth > 0]) for name in ("all/classes.tif", "orfeo.tif")
    )
    print(
        f"\npotters is {ours:.1%} right, and Orfeo ToolBox {theirs:.1%}. All rasters take {written:.1f} bytes a pixel."
    )

    print_header("`segment` with", "Times as long")
    for title, job in (("`--prior`", "prior"), ("`--prior-image` too", "prior_image")):
        print_row(title, f"{seconds[job] / seconds['all']:.2f}")


def seasons_job(work: Path) -> tuple[Path, Path]:
    """The model and the image of a national programme's shape: 28 bands, 20 classes, clouds and a ragged edge."""
    land = scene("dakota_northwest")
    external = Scene(four_seasons(land.image, land.labels, 1024, work / "seasons.tif", 1))
    potters("train", "--image", external.image, "--labels", external.labels, "--model", work / "seasons.h5")
    return work / "seasons.h5", four_seasons(land.image, land.labels, 3072, work / "year.tif", 2)


def parts(work: Path) -> None:
    one_date = carolina_model(work), mosaic(scene("carolina_east").image, 4096, 4096, work / "mosaic.tif")
    tables = [parts_of(*job, work) for job in (one_date, seasons_job(work))]
    print_header("Nanoseconds a valid pixel", "The mosaic", "Floor", "Four seasons", "Floor")
    for name in tables[0]:
        figures = [figure for table in tables for figure in (table[name].nanoseconds, table[name].floor)]
        print_row(name, *("" if math.isnan(figure) else f"{figure:.0f}" for figure in figures))


def against(other: Path, work: Path) -> None:
    """This build and another in turns. Each time is the median of five, and each peak the greatest."""
    west, east = scene("carolina_west"), scene("carolina_east")
    target = Scene(mosaic(east.image, 4096, 4096, work / "mosaic.tif"))
    mosaic(east.image, 4096, 4096, target.labels, east.labels)
    points = rasters.write(work / "points.tif", drawn_points(west, target, 200)[0], target.image, nodata=0)
    published = work / "published.h5"
    potters("train", "--image", west.image, "--labels", west.labels, "--model", published, "--preset=published")
    plain = ["--model", carolina_model(work), "--image", target.image]
    model, year = seasons_job(work)
    jobs: dict[str, list[Any]] = {
        "The mosaic": plain,
        "`--write classes`": [*plain, "--write", "classes"],
        "`--prior`": [*plain, "--prior", target.labels],
        "`--target-labels`, 200 points": [*plain, "--target-labels", points],
        "`--preset published`, 20 sweeps": ["--model", published, "--image", target.image, *TWENTY_SWEEPS],
        "Four seasons": ["--model", model, "--image", year],
    }
    print_header("`segment`", "The other, s", "This, s", "Ratio", "The other, MB", "This, MB")
    for title, words in jobs.items():
        turns = np.array(
            [[timed("segment", *words, "--out", work / "out", program=p) for p in (other, POTTERS)] for _ in range(5)]
        )
        (theirs, ours), peaks = np.median(turns[..., 0], axis=0), turns[..., 1].max(axis=0) / 1e6
        print_row(title, f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.2f}", *(f"{peak:.0f}" for peak in peaks))


def rounds(work: Path) -> None:
    print_header("herault_4 → herault_3, a million pixels", "Seconds", "Ratio")
    external, target = scene("herault_4"), scene("herault_3")
    training = ["--external", external.image, "--labels", external.labels]
    points = rasters.write(work / "points.tif", drawn_points(external, target, 50)[0], target.image, nodata=0)
    again = ["--model", work / "first" / "model.h5", "--image", target.image, "--target-labels", points]
    jobs: dict[str, list[Any]] = {"first": ["run", *training, "--target", target.image], "further": ["segment", *again]}
    first, further = medians_in_turns(jobs, work).values()
    print_row("The first `run`", f"{first:.2f}", "")
    print_row("`segment` with 50 points", f"{further:.2f}", f"{further / first:.2f}")


def series(work: Path) -> None:
    """The years are one mosaic, moved by a pixel more each year, which changes every edge."""
    first = mosaic(scene("carolina_east").image, 3072, 3072, work / "mosaic.tif")
    model, values = carolina_model(work), rasters.read(first)
    images = [rasters.write(work / f"{year}.tif", np.roll(values, year, axis=2), first) for year in range(8)]
    runs = [work / f"run{year}" for year in range(8)]
    for image, run in zip(images, runs):
        potters("segment", "--model", model, "--image", image, "--out", run, "--new-classes=0", "--probabilities")
    jobs: dict[str, tuple[int, list[Any]]] = {
        "`smooth`": (1, ["smooth", "--input", runs[0] / "probabilities.tif"]),
        "`series`, 4 years": (4, ["series", "--input", *runs[:4]]),
        "8 years": (8, ["series", "--input", *runs]),
        "4 years, `--probabilities`": (4, ["series", "--input", *runs[:4], "--probabilities"]),
        "4 years, `--images`": (4, ["series", "--input", *runs[:4], "--images", *images[:4]]),
    }

    def turn(words: list[Any]) -> tuple[float, int]:
        shutil.rmtree(work / "out", ignore_errors=True)
        return timed(*words, "--out", work / "out")

    turns = np.array([[turn(words) for _, words in jobs.values()] for _ in range(5)])
    seconds = np.median(turns[..., 0], axis=0) / [years for years, _ in jobs.values()]
    print_header("3072 × 3072, two cores", "Seconds a year", "Times `smooth`", "Peak MB")
    for title, own, peak in zip(jobs, seconds, turns[..., 1].max(axis=0)):
        print_row(title, f"{own:.2f}", f"{own / seconds[0]:.2f}", f"{peak / 1e6:.0f}")


def knowledge(work: Path) -> None:
    """Zion's scene and its heights, mirrored to and fro; and parcels that tile that map with crooked squares."""
    side, whole = 3072, scene("zion_south")
    heights = work / "heights.tif"
    rasters.write(
        heights,
        rows_of_layers(whole, [scene("zion_dem").image], []).reshape(rasters.read(whole.labels).shape),
        whole.image,
    )
    image = mosaic(whole.image, side, side, work / "mosaic.tif")
    wide = mosaic(whole.image, side, side, work / "wide.tif", heights)
    training = "train", "--image", whole.image, "--labels", whole.labels, "--model"
    potters(*training, work / "plain.h5")
    potters(*training, work / "layered.h5", "--ancillary", heights)
    plain = ["segment", "--image", image, "--model", work / "plain.h5"]
    jobs: dict[str, list[Any]] = {
        "`segment`": plain,
        "With heights": [*plain[:-1], work / "layered.h5", "--ancillary", wide],
        "With two rules": [*plain, "--fix", f"3={wide}:2200..", "--forbid", f"4={wide}:..1400"],
    }
    print_header("3072 × 3072, two cores", "Seconds", "Times `segment`", "Peak MB")
    seconds = medians_in_turns(jobs, work)
    for title, words in jobs.items():
        peak = timed(*words, "--out", work / title)[1]
        print_row(title, f"{seconds[title]:.1f}", f"{seconds[title] / seconds['`segment`']:.2f}", f"{peak / 1e6:.0f}")

    potters(*plain, "--probabilities", "--out", work / "map")
    for across in (250, 500, 1000):
        squares = np.indices((across, across)).reshape(2, -1).T[:, None, ::-1] + [(0, 0), (1, 0), (1, 1), (0, 1)]
        rings = side / across * (squares + 0.2 * np.sin(7.3 * squares + 3.1 * squares[..., ::-1]))
        write_polygons(work / "parcels.gpkg", {"holding": ogr.OFTInteger}, ((own, [1]) for own in rings), image)
        out = work / f"{across}.gpkg"
        own, peak = timed("parcels", "--run", work / "map", "--parcels", work / "parcels.gpkg", "--out", out)
        print_row(f"`parcels`, {across**2:,}", f"{own:.1f}", f"{own / seconds['`segment`']:.2f}", f"{peak / 1e6:.0f}")


def seconds_of(model: Path, image: Path, out: Path, *options: object, ranks: int = 1) -> float:
    start = time.perf_counter()
    potters("segment", "--model", model, "--image", image, "--out", out, *options, ranks=ranks)
    return time.perf_counter() - start


def many_bands(work: Path, side: int) -> tuple[Scene, Path]:
    """A simulated pair of 32 bands and 10 classes, in 16-bit counts as a satellite's are."""
    potters("simulate", "--out", work, "--size=1024x1024", "--external-size=512x512", "--bands=32", "--classes=10")
    values = {name: rasters.read(work / f"{name}.tif") for name in ("external", "target")}
    low, high = min(v.min() for v in values.values()), max(v.max() for v in values.values())
    for name, image in values.items():
        counts = (1 + (image - low) / (high - low) * 9999).astype(np.uint16)
        rasters.write(work / f"{name}.tif", counts, work / f"{name}_labels.tif")
    return Scene(work / "external.tif"), mosaic(work / "target.tif", side, side, work / f"bands_{side}.tif")


def limits(work: Path) -> None:
    (external, small), (_, large) = many_bands(work, 3072), many_bands(work, 6144)
    potters("train", "--image", external.image, "--labels", external.labels, "--model", work / "m.h5")
    run = ["segment", "--model", work / "m.h5", "--out", work / "out", "--image"]
    least, (free_seconds, free) = timed(*run, small)[1], timed(*run, large)
    capped_seconds, capped = timed(*run, large, "--memory", free // 4)
    print_header("6144 × 6144, 32 bands, 10 classes", "Seconds", "Peak MB", "")
    further = (free - least) / (6144**2 - 3072**2)
    print_row("No limit", f"{free_seconds:.1f}", f"{free / 1e6:.0f}", f"{further:.0f} bytes a further pixel")
    print_row(
        f"`--memory` of {free / 4e6:.0f} MB",
        f"{capped_seconds:.1f}",
        f"{capped / 1e6:.0f}",
        f"{capped_seconds / free_seconds:.2f} times as long",
    )


def two_ranks(work: Path) -> None:
    model, image = carolina_model(work), mosaic(scene("carolina_east").image, 7168, 7168, work / "mosaic.tif")
    turns = [[seconds_of(model, image, work / "out", "--threads=1", ranks=n) for n in (1, 2)] for _ in range(2)]
    one, two = np.min(turns, axis=0)
    print_header("7168 × 7168, six bands, one thread a rank", "One rank, s", "Two ranks, s", "Efficiency")
    print_row("`segment`, the whole process", f"{one:.1f}", f"{two:.1f}", f"{one / two / 2:.0%}")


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


def projection(work: Path) -> None:
    """What `plan` projects for Great Britain's box and area, with the costs of a trial on 32 bands."""
    external, source = many_bands(work, 2048)
    potters("train", "--image", external.image, "--labels", external.labels, "--model", work / "m.h5")
    island = tiled_country(source, work)
    terms = ("start", "computing", "network", "file_system", "scratch")
    print_header("Cores", "Imbalance", "MB a rank", "Projected seconds", *(part.replace("_", " ") for part in terms))
    for nodes in (1, 4, 16, 64):
        shape = ["--nodes", nodes, "--ranks-per-node", 8, "--threads-per-rank", 8]
        row = json.loads(potters("plan", "--model", work / "m.h5", "--image", island, "--json", *shape))["requested"]
        print_row(
            64 * nodes,
            f"{row['imbalance']:.1%}",
            f"{row['memory_bytes_per_rank'] / 1e6:.0f}",
            f"{row['projected_seconds']:.0f}",
            *(f"{row['projected_parts'][part]:.1f}" for part in terms),
        )


def main() -> None:
    tables: dict[str, Callable[[Path], None]] = {
        t.__name__: t
        for t in (kernel, memory, limits, whole_runs, parts, rounds, series, knowledge, two_ranks, skipping, projection)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=tables, help="print this table alone; repeatable")
    parser.add_argument("--against", type=Path, metavar="PROGRAM", help="compare with another build of potters instead")
    options = parser.parse_args()
    if options.against:
        tables = {"against": functools.partial(against, options.against)}
    print(
        next(
            line
            for line in Path("/proc/cpuinfo").read_text().splitlines()
            if line.startswith(("model name", "CPU part"))
        ),
        f"with {len(os.sched_getaffinity(0))} cores",
    )
    for name in tables if options.against or not options.only else options.only:
        if name not in ("kernel", "memory", "limits", "projection") and not DATA.exists():
            print(f"\nSkipping {name}: there is no real imagery in {DATA}; set POTTERS_DATA.")
            continue
        with tempfile.TemporaryDirectory() as work:
            tables[name](Path(work))


if __name__ == "__main__":
    main()

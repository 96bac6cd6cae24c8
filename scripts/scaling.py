#!/usr/bin/python3
"""Runs a strong or weak scaling study, and writes scaling.csv and scaling.png.

    scripts/scaling.py strong --ranks 1 2 4 8 --size 8192 --out study
    scripts/scaling.py weak --ranks 8 16 32 --threads 8 --slurm --out study

It times full sweeps of the published model on a simulated scene. Where the ranks outnumber this machine's cores, it
measures the critical path of a default run instead, which is a bound.
"""

import argparse
import csv
import os
import subprocess
from pathlib import Path

from matplotlib.figure import Figure

from support.program import POTTERS, ROOT, call, potters, summary

PHASES = ("read", "prepare", "compute", "halo_wait", "allreduce", "write")
Row = dict[str, float]


def run(settings: argparse.Namespace, ranks: int, *arguments: object) -> None:
    if not settings.slurm:
        potters(*arguments, "--threads", settings.threads, ranks=ranks)
        return
    os.environ.setdefault("POTTERS", str(POTTERS))
    try:
        call(
            ROOT / "slurm" / "submit",
            "--wait",
            f"--ntasks={ranks}",
            f"--cpus-per-task={settings.threads}",
            f"--chdir={settings.out}",
            *settings.sbatch,
            ROOT / "slurm" / "step.sbatch",
            *arguments,
        )
    except (RuntimeError, subprocess.SubprocessError) as error:
        raise RuntimeError(f"{error}The job's log is in {settings.out}.") from error


def measure(settings: argparse.Namespace, ranks: int) -> Row:
    """Full sweeps of the published model, so that every size does the same work a pixel."""
    width = settings.size * (ranks if settings.kind == "weak" else 1)
    scene, out = settings.out / f"scene_{width}x{settings.size}", settings.out / f"ranks_{ranks}"
    if not (scene / "model.h5").exists():
        run(
            settings,
            ranks,
            "simulate",
            f"--out={scene}",
            f"--size={width}x{settings.size}",
            "--external-size=512x512",
            "--bands=6",
            "--classes=16",
            "--separation=1.5",
        )
        potters(
            "train",
            f"--image={scene / 'external.tif'}",
            f"--labels={scene / 'external_labels.tif'}",
            f"--model={scene / 'model.h5'}",
            "--preset=published",
        )
    run(
        settings,
        ranks,
        "segment",
        f"--model={scene / 'model.h5'}",
        f"--image={scene / 'target.tif'}",
        f"--out={out}",
        "--new-classes=0",
        "--tolerance=0",
        f"--max-sweeps={settings.sweeps}",
        "--layout=parts",
    )
    result = summary(out)
    times = {
        f"{phase}_{which}": seconds
        for phase in (*PHASES, "sweeps", "total")
        for which, seconds in result["phases"][phase].items()
    }
    return {"ranks": ranks, "threads": settings.threads, "pixels": result["valid_pixels"], **times}


def add_ratios(rows: list[Row]) -> None:
    """Against the first row, in pixels a second, which serves strong and weak studies alike."""
    for row in rows:
        for prefix, phase in (("", "sweeps_max"), ("total_", "total_max")):
            speed_up = row["pixels"] / row[phase] / (rows[0]["pixels"] / rows[0][phase])
            row[f"{prefix}speed_up"] = speed_up
            row[f"{prefix}efficiency"] = speed_up * rows[0]["ranks"] / row["ranks"]


def plot(rows: list[Row], title: str, path: Path) -> None:
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(title)
    speed_up, efficiency, phases = figure.subplots(1, 3)
    ranks = [row["ranks"] for row in rows]
    for axes, key, ideal in (
        (speed_up, "speed_up", [r / ranks[0] for r in ranks]),
        (efficiency, "efficiency", [1.0] * len(ranks)),
    ):
        axes.plot(ranks, ideal, "k:", label="ideal")
        axes.plot(ranks, [row[key] for row in rows], "o-", label="sweeps")
        axes.plot(ranks, [row[f"total_{key}"] for row in rows], "s-", label="whole run")
        axes.set(xscale="log", xlabel="ranks", ylabel=key.replace("_", "-"), ylim=(0, 1.1 * max(ideal)))
        axes.set_xticks(ranks, [str(r) for r in ranks])
        axes.minorticks_off()
        axes.legend()
    below = [0.0] * len(rows)
    for phase in PHASES:
        seconds = [row[f"{phase}_mean"] for row in rows]
        phases.bar([str(r) for r in ranks], seconds, bottom=below, label=phase.replace("_", " "))
        below = [a + b for a, b in zip(below, seconds)]
    phases.set(xlabel="ranks", ylabel="seconds, mean over ranks")
    phases.legend(loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, dpi=100)


def write_table(rows: list[Row], path: Path) -> None:
    with open(path, "w", newline="") as file:
        table = csv.DictWriter(file, list(rows[0]))
        table.writeheader()
        table.writerows(rows)


def study_bounds(settings: argparse.Namespace) -> None:
    from support import scaling_bounds  # It needs GDAL and scikit-learn, which a timed study on a cluster does not.

    weak, rows = settings.kind == "weak", []
    for ranks in settings.ranks:
        side = round(settings.size * (ranks**0.5 if weak else 1))
        rows.append(scaling_bounds.measure(settings.out, ranks, side, settings.real, settings.zones))
    scaling_bounds.add_efficiency(rows)
    write_table(rows, settings.out / "scaling.csv")
    scaling_bounds.plot(rows, settings.kind, settings.out / "scaling.png")
    print("The ranks outnumber the cores, so these are bounds from the critical path, and no timings.")
    print("\n".join(map(scaling_bounds.describe, rows)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=["strong", "weak"])
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--threads", type=int, default=1, help="of each rank")
    parser.add_argument("--size", type=int, default=4096, help="the edge of the scene, or of each rank's share if weak")
    parser.add_argument("--sweeps", type=int, default=20)
    parser.add_argument("--real", action="store_true", help="for a bound: real imagery, mirrored to and fro")
    parser.add_argument("--zones", action="store_true", help="for a bound: another radiometry in each million pixels")
    parser.add_argument("--slurm", action="store_true", help="submit each run, with the settings in slurm/site.sh")
    parser.add_argument("--sbatch", action="append", default=[], help="a further option, as in --sbatch=--exclusive")
    parser.add_argument("--out", type=lambda text: Path(text).resolve(), required=True)
    settings = parser.parse_args()

    settings.out.mkdir(parents=True, exist_ok=True)
    try:
        if not settings.slurm and max(settings.ranks) > len(os.sched_getaffinity(0)):
            return study_bounds(settings)
        rows = [measure(settings, ranks) for ranks in settings.ranks]
    except RuntimeError as error:
        parser.exit(1, f"{error}\n")
    add_ratios(rows)
    write_table(rows, settings.out / "scaling.csv")
    plot(
        rows, f"{settings.kind.capitalize()} scaling, {settings.threads} thread(s) a rank", settings.out / "scaling.png"
    )
    for row in rows:
        print(
            f"{row['ranks']} ranks: sweeps {row['sweeps_max']:.2f} s, efficiency {row['efficiency']:.0%}; "
            f"whole run {row['total_max']:.2f} s, efficiency {row['total_efficiency']:.0%}"
        )


if __name__ == "__main__":
    main()

"""A scaling study on more ranks than there are cores, by the critical path."""

import json
from pathlib import Path

from matplotlib.figure import Figure

from . import trials
from .critical_path import STAGES, critical_path
from .program import potters, summary
from .scenes import mosaic
from .scoring import Scene, scene

Row = dict[str, float]


def prepare(folder: Path, side: int, real: bool, zones: bool) -> list[object]:
    """The options that map a square scene with the defaults: Carolina mirrored to and fro, or else a simulated one."""
    image = folder / "target.tif"
    if not (folder / "model.h5").exists():
        folder.mkdir(exist_ok=True)
        if real:
            external = scene("carolina_west")
            mosaic(scene("carolina_east").image, side, side, image)
        else:
            external = Scene(folder / "external.tif")
            shape = [f"--size={side}x{side}", "--external-size=512x512", "--bands=6", "--classes=7"]
            potters("simulate", "--out", folder, *shape)
        if zones:
            trials.shifted_in_zones(image, max(1, round(side / 1000)), folder / "shifted.tif")
            (folder / "shifted.tif").replace(image)
        potters("train", "--image", external.image, "--labels", external.labels, "--model", folder / "model.h5")
    return ["--model", folder / "model.h5", "--image", image]


def measure(out: Path, ranks: int, side: int, real: bool, zones: bool) -> Row:
    options = prepare(out / f"square_{side}{'_real' * real}{'_zones' * zones}", side, real, zones)
    path = critical_path(ranks, "segment", *options, "--out", out / "map")
    shape = ["--nodes", ranks, "--ranks-per-node", 1, "--threads-per-rank", 1, "--tile-size", 256]
    plan = json.loads(potters("plan", *options, *shape, "--json"))["requested"]
    run = summary(out / "map")
    planned = plan["projected_parts"]["computing"] + plan["unshared_seconds"]
    return {"ranks": ranks, "pixels": run["valid_pixels"], "zones": len(run["zones"]), **path, "planned": planned}


def add_efficiency(rows: list[Row]) -> None:
    for row in rows:
        row["efficiency"] = row["pixels"] / row["ranks"] / row["total"]
    for row in reversed(rows):
        row["efficiency"] /= rows[0]["efficiency"]


def plot(rows: list[Row], kind: str, path: Path) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    figure.suptitle(f"{kind.capitalize()} scaling: a bound from the critical path, with a free network and free disks")
    efficiency, stages = figure.subplots(1, 2)
    ranks = [str(row["ranks"]) for row in rows]
    efficiency.plot(ranks, [100 * row["efficiency"] for row in rows], "o-")
    efficiency.set(xlabel="ranks", ylabel="efficiency, %", ylim=(0, 110))
    below = [0.0] * len(rows)
    for stage in STAGES:
        costs = [1e6 * row[stage] * row["ranks"] / row["pixels"] for row in rows]
        stages.bar(ranks, costs, bottom=below, label=stage)
        below = [a + b for a, b in zip(below, costs)]
    stages.set(xlabel="ranks", ylabel="core-µs a pixel", ylim=(0, 1.05 * max(below)))
    handles, labels = stages.get_legend_handles_labels()
    stages.legend(handles[::-1], labels[::-1], loc="upper left", bbox_to_anchor=(1, 1))
    figure.savefig(path, dpi=90)


def describe(row: Row) -> str:
    return (
        f"{row['ranks']} ranks: {row['total']:.2f} s, efficiency {row['efficiency']:.0%}; {row['zones']} zone(s), "
        f"{row['collective_bytes'] / 1e6:.1f} MB in a rank's collectives; `plan` has {row['planned']:.2f} s"
    )

"""The options of `segment` at each size of a study."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any, Optional
from xml.sax.saxutils import escape

from ..program import potters
from .record import Size, Study
from .runners import Runner

Jobs = dict[Size, list[object]]


def without(options: list[Any], *names: str) -> list[object]:
    """Less the options of those names, each of which takes one value."""
    values = {i + 1 for i, word in enumerate(options) if word in names}
    return [word for i, word in enumerate(options) if i not in values and str(word).partition("=")[0] not in names]


def plan(options: list[object], *more: object) -> Any:
    return json.loads(potters("plan", *options, *more, "--json", "--quiet"))


def planned_seconds(size: Size, options: list[object]) -> Optional[float]:
    """The computing that `potters plan` expects, if it can size that run."""
    shape: list[object] = ["--nodes", size.ranks, "--ranks-per-node", 1, "--threads-per-rank", size.threads]
    if len(without(options, "--tile-size")) == len(options):
        shape += ["--tile-size", 256]
    try:
        found = plan(options, *shape)["requested"]
    except RuntimeError:
        return None
    return float(found["projected_parts"]["computing"] + found["unshared_seconds"])


def write_grid(grid: Any, path: Path) -> Path:
    """A raster with no pixels of its own, for --grid."""
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        f'<VRTDataset rasterXSize="{grid["width"]}" rasterYSize="{grid["height"]}">\n'
        f'  <SRS>{escape(grid["crs"])}</SRS>\n'
        f'  <GeoTransform>{", ".join(map(repr, grid["transform"]))}</GeoTransform>\n'
        '  <VRTRasterBand dataType="Byte" band="1"/>\n</VRTDataset>\n'
    )
    return path


def of_own_run(study: Study, sizes: list[Size], options: list[str]) -> Jobs:
    """In a weak study, the most cores map the whole image, and fewer a window in the middle of its land."""
    jobs: Jobs = {size: list(options) for size in sizes}
    most = max(size.cores for size in sizes)
    fewer = [size for size in sizes if size.cores < most and study.kind == "weak"]
    if not fewer:
        return jobs
    shares = [size.cores / most for size in fewer]
    for size, grid in zip(fewer, plan(without(options, "--tile-size"), "--nodes", 1, "--parts", *shares)["parts"]):
        path = write_grid(grid, study.folder / "parts" / f"{size.cores}.vrt")
        jobs[size] = [*without(options, "--grid"), "--grid", path]
    return jobs


def published_scene(study: Study, size: Size, width: int, height: int, sweeps: int, runner: Runner) -> list[object]:
    """Full sweeps of the published model, so that every size does the same work a pixel."""
    folder = study.folder / f"scene_{width}x{height}"
    if not (folder / "model.h5").exists():
        shape = [f"--size={width}x{height}", "--external-size=512x512", "--bands=6", "--classes=16", "--separation=1.5"]
        runner.prepare(study, size, "simulate", "--out", folder, *shape)
        labelled = ["--image", folder / "external.tif", "--labels", folder / "external_labels.tif"]
        potters("train", *labelled, "--model", folder / "model.h5", "--preset=published")
    fixed = ["--new-classes=0", "--tolerance=0", f"--max-sweeps={sweeps}", "--layout=parts"]
    return ["--model", folder / "model.h5", "--image", folder / "target.tif", *fixed]


def default_scene(study: Study, side: int, given: argparse.Namespace) -> list[object]:
    """A square for the defaults: Carolina mirrored to and fro, or else a simulated one."""
    folder = study.folder / f"square_{side}{'_real' * given.real}{'_zones' * given.zones}{'_drift' * given.drift}"
    image, external, labels = folder / "target.tif", folder / "external.tif", folder / "external_labels.tif"
    if not (folder / "model.h5").exists():
        print(f"Making {folder.name}", file=sys.stderr)
        folder.mkdir(exist_ok=True)
        if given.real:
            from .. import scenes, scoring  # These need GDAL and scikit-learn, which other studies do not.

            external, labels = scoring.scene("carolina_west").image, scoring.scene("carolina_west").labels
            scenes.mosaic(scoring.scene("carolina_east").image, side, side, image)
        else:
            shape = [f"--size={side}x{side}", "--external-size=512x512", "--bands=6", "--classes=7"]
            potters("simulate", "--out", folder, *shape)
        if given.zones:
            from .. import trials

            trials.shifted_in_zones(image, max(1, round(side / 1000)), folder / "shifted.tif", given.drift)
            (folder / "shifted.tif").replace(image)
        potters("train", "--image", external, "--labels", labels, "--model", folder / "model.h5")
    return ["--model", folder / "model.h5", "--image", image]


def of_made_scene(study: Study, sizes: list[Size], given: argparse.Namespace, runner: Runner) -> Jobs:
    edge, sweeps = given.size or 4096, given.sweeps or 20
    study.by_sweeps = not (study.bound or given.real or given.zones)
    study.scene = (
        f"{sweeps} full sweeps of the published model, on a simulated scene"
        if study.by_sweeps
        else f"The defaults, on {'real imagery, mirrored to and fro' if given.real else 'a simulated scene'}"
        + ", with a zone in each million pixels" * given.zones
        + " and a drift across each" * given.drift
    )
    jobs: Jobs = {}
    for size in sizes:
        shares = size.cores / sizes[0].threads if study.kind == "weak" else 1
        if study.by_sweeps:
            jobs[size] = published_scene(study, size, round(edge * shares), edge, sweeps, runner)
        else:
            jobs[size] = default_scene(study, round(edge * shares**0.5), given)
    return jobs

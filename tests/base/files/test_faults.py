"""The nth write, close, rename, flush or allocation fails: each command ends whole, or leaves the earlier result.

A few seeded values of n are tried. With $POTTERS_EVERY_FAULT set, all are.
"""

import json
import os
import random
import re
import shutil
from pathlib import Path

import pytest
from osgeo import ogr

from helpers import assert_same_bits, attempt, faulty, refusal, translate
from support.program import POTTERS, launcher, potters

pytestmark = pytest.mark.release

SEGMENT = "segment --model {model} --image {target} --out out --max-sweeps 2 --tile-size 64"
# The command that leaves an earlier result in `out`, and the one that replaces it.
COMMANDS = {
    "train": ("train --image {target} --labels {truth} --model out/m.h5 --preset published", "{0} --rho 3"),
    "run": (
        "run --external {external} --labels {labels} --target {target} --out out --preset published",
        "{0} --rho 3",
    ),
    "segment": (f"{SEGMENT} --probabilities --truth {{truth}}", f"{SEGMENT} --new-classes 0 --checkpoint-every 0"),
    "parts": (SEGMENT, "{0} --layout parts --new-classes 0"),
    "two ranks": (SEGMENT, "{0} --new-classes 0 --checkpoint-every 0"),
    "trust": ("trust --model {model} --image {target} --out out --max-sweeps 2", "{0} --new-classes 0"),
    "assess": ("assess --map {map}/classes.tif --out out --truth {truth}", "{0} --recode 1=2"),
    "calibrate": ("calibrate --run {map} --points {truth} --out out", "{0} --coverage 0.5"),
    "relabel": (SEGMENT, "relabel --run out --recode 1=2"),
    "sieve": (SEGMENT, "sieve --run {map} --min-pixels 9 --out out"),
    "areas": ("areas --run {map} --out out/a.csv", "{0} --truth {truth}"),
    "polygons": (None, "polygons --run {map} --out out/p.gpkg"),
    **{f"suggest {kind}": (None, f"suggest --run {{map}} --out out/s.{kind}") for kind in ("gpkg", "kml", "csv")},
    "report": ("areas --run {map} --out out/r", "report --run {map} --out out/r"),
    "simulate": ("simulate --out out --size 60x40", "{0} --seed 1"),
    "composite": ("composite --scenes scene --bands red --out out/c.tif --scale 1", "{0} --offset 1 --layout parts"),
    "plan": ("areas --run {map} --out out/j", "plan --model {model} --image {target} --out /m --script out/j"),
}


def results():
    """The files that a user would see, without what differs from one run to the next."""
    found = {}
    for path in sorted(Path("out").rglob("*")):
        if path.is_dir() or any(part.startswith((".", "checkpoint")) for part in path.parts):
            continue
        content = path.read_bytes()
        if path.suffix == ".gpkg":
            source = ogr.Open(str(path))
            content = len(content), [feature.ExportToJson() for feature in source.GetLayer(0)]
        elif path.name == "summary.json":
            content = json.loads(content)["classes"]
        elif path.suffix == ".html" or path.name == "j":
            content = re.sub(rb"[-+e\d.,]+", b"", content[-200:])
        found[str(path)] = content
    return found


class Trial:
    def __init__(self, name, sim):
        os.mkdir("out")
        os.mkdir("scene")
        translate(sim.target, "scene/red.tif", "-b 1")
        first, second = COMMANDS[name]
        first = first and first.format(**vars(sim))
        self.words, self.ranks = second.format(first, **vars(sim)).split(), 2 if name == "two ranks" else 1
        if first:
            potters(*first.split())
        self.earlier = results()
        shutil.copytree("out", "earlier")
        potters(*self.words, ranks=self.ranks)
        self.whole = results()
        assert self.whole != self.earlier

    def run(self, kind, **settings):
        shutil.rmtree("out")
        shutil.copytree("earlier", "out")
        Path("calls").write_text("")
        return attempt(*self.words, ranks=self.ranks, inner=faulty(kind, "out", LOG="calls", **settings), timeout=60)

    def places(self, kind, number):
        assert self.run(kind).returncode == 0
        every = range(1, Path("calls").stat().st_size + 1)
        return (
            every if "POTTERS_EVERY_FAULT" in os.environ else random.Random(kind).sample(every, min(number, len(every)))
        )


@pytest.mark.parametrize("name", COMMANDS)
def test_a_failing_call_leaves_one_result_or_the_other(sim, name):
    if name == "suggest kml" and ogr.GetDriverByName("LIBKML") is None:
        pytest.skip("this GDAL has no LIBKML driver")
    trial, errors = Trial(name, sim), 0
    for kind in ("write", "close", "rename", "flush", "allocate"):
        for n in trial.places(kind, 2):
            done = trial.run(kind, AT=n, LASTS="1" * (kind != "rename" and n % 2))
            messages = re.findall("^potters: error: .*out.*", done.stderr, re.M)
            assert done.returncode in (0, 1, 2) and len(messages) == (done.returncode > 0), (kind, n, done.stderr)
            assert results() == (trial.earlier if done.returncode else trial.whole), (kind, n, done.stderr)
            errors += done.returncode > 0
    assert errors >= 3


@pytest.mark.parametrize("settings", [{"KILLS": 1}, {"LASTS": 1}])
def test_the_next_job_undoes_a_commit_that_was_cut_short(sim, settings):
    trial = Trial("parts", sim)
    for n in trial.places("rename", 4):
        assert trial.run("rename", AT=n, **settings).returncode != 0
        assert not Path("out/summary.json").exists() or results() == trial.earlier
        refusal(*trial.words, "--trust", "nothing=1")
        assert results() == trial.earlier


@pytest.mark.parametrize("ranks", [1, 2])
def test_scratch_files_and_checkpoints_may_lie_on_nfs(sim, ranks):
    arguments = ["segment", "--model", sim.model, "--image", translate(sim.target, "t.tif", "-outsize 2048 2048")]
    keeping = ["--checkpoint-every", 0, "--memory", "230M"] * (ranks - 1)
    done = attempt(*arguments, *keeping, "--out", "out", ranks=ranks, inner=faulty("nfs", "out"), env={"TMPDIR": ""})
    assert done.returncode == 0 and not list(Path("out").glob(".*")), done.stderr
    potters(*arguments, "--out", "local")
    assert_same_bits("out", "local")


def test_a_read_that_fails_on_one_rank_is_an_error_on_all(sim):
    image = translate(sim.target, "t.tif", "-outsize 2048 1600")
    words = [POTTERS, "segment", "--model", sim.model, "--image", image, "--out", "out", "--scratch", "scratch"]

    def run(**settings):
        second = [":", "-n", 1, *faulty("read", "scratch", **settings), *words]
        return attempt(*words[1:], *second, prefix=[word if word != "2" else "1" for word in launcher(2)])

    assert run(LOG="calls").returncode == 0
    reads = Path("calls").stat().st_size
    for n in range(1, reads, reads // 6):
        done = run(AT=n)
        assert done.returncode == 1 and "scratch: a scratch file there cannot be read" in done.stderr, n
        assert "MPI_ABORT" not in done.stderr.upper(), n

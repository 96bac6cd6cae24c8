"""Scaling studies on this machine, and what `plan` takes from them."""

import csv
import json
import os
import shutil
import statistics
import subprocess
from pathlib import Path

import pytest

from helpers import refusal, segment, translate
from support import rasters
from support.critical_path import STAGES
from support.program import POTTERS, ROOT, call, potters, summary

SCALING = ROOT / "scripts" / "scaling.py"


def scaling(*words):
    command = ["env", f"POTTERS={POTTERS}", SCALING, *words]
    return subprocess.run([str(word) for word in command], capture_output=True, text=True)


def study(*words):
    done = scaling(words[0], "--out", "study", *words[1:])
    assert done.returncode == 0, done.stderr
    return done.stdout


def table(name="scaling"):
    return [{key: float(value) for key, value in row.items()} for row in csv.DictReader(open(f"study/{name}.csv"))]


@pytest.mark.slow
def test_the_scripts_own_scene_times_the_published_sweeps():
    study("strong", "--ranks", 1, 2, "--size", 300, "--sweeps", 3)
    one, two = table()
    assert two["speed_up"] == pytest.approx(one["sweeps_max"] / two["sweeps_max"])
    assert two["efficiency"] == pytest.approx(two["speed_up"] / 2)
    for phase in ("compute", "halo_wait", "allreduce", "read", "write"):
        assert 0 < two[f"{phase}_min"] <= two[f"{phase}_mean"] <= two[f"{phase}_max"]
    assert rasters.read(Path("study/scaling.png")).std() > 0


@pytest.mark.release
def test_a_study_of_ones_own_run_repeats_it_and_gives_plan_its_costs(sim):
    image = shutil.copy(sim.target, "<b>&.tif")
    options = ["--model", sim.model, "--image", image]
    printed = study("strong", "--cores", 2, "--threads", 1, 2, "--", *options, "--tile-size", 32)
    runs, (of_ranks, of_threads) = table(), table("medians")
    assert [(row["ranks"], row["threads"], row["repeat"]) for row in runs] == [
        (ranks, threads, repeat) for ranks, threads in ((2, 1), (1, 2)) for repeat in (1, 2, 3)
    ]
    kept = summary(Path("study/runs/2x1-1"))
    assert kept["settings"]["tile_size"] == 32 and not Path("study/runs/2x1-1/map").exists()
    for key in ("core_hours", "bytes_read", "bytes_written"):
        assert runs[0][key] == kept[key] > 0
    assert runs[0]["evidence_mean"] == kept["phases"]["evidence"]["mean"]
    assert runs[0]["peak_memory_bytes"] == kept["peak_memory_bytes"]["max"]
    seconds = [row["total_max"] for row in runs[3:]]
    assert (of_threads["seconds_least"], of_threads["seconds"]) == (min(seconds), statistics.median(seconds))
    assert of_threads["efficiency"] == pytest.approx(of_ranks["seconds"] / of_threads["seconds"])
    parts = [runs[0][f"{stage}_{part}"] for stage in STAGES for part in ("work", "halo_wait", "reduction_wait")]
    assert sum(parts) == pytest.approx(runs[0]["total_mean"], rel=0.02)
    assert of_ranks["sweeps_halo_wait"] > 0 == of_threads["sweeps_halo_wait"]

    page = Path("study/study.html").read_text()
    assert page.count("<img") == 3 and "&lt;b&gt;&amp;.tif" in page and "<b>" not in page
    assert all(text in page for text in ("Core-hours", "Waiting for halos", "Processor", "GDAL", kept["version"]))
    assert "bound" not in printed

    record = json.loads(Path("study/study.json").read_text())
    record["costs"] |= {"core_seconds_per_pixel": 0.01, "fixed_seconds": 7, "seconds_per_doubling": 5, "ranks": 1}
    Path("study/study.json").write_text(json.dumps(record))
    shape = ["--nodes", 2, "--ranks-per-node", 2, "--threads-per-rank", 5, "--study", "study", "--json"]
    found = json.loads(potters("plan", *options, *shape))["requested"]
    assert found["projected_parts"]["computing"] == pytest.approx(0.01 * kept["valid_pixels"] / 20)
    assert (found["unshared_seconds"], found["projected_parts"]["network"]) == (7, 10)
    Path("study/study.json").write_text(json.dumps(record | {"costs": {}}))
    assert "study.json: has no costs yet" in refusal("plan", *options, *shape)


@pytest.mark.release
def test_a_weak_study_on_more_ranks_than_cores_is_a_bound_on_growing_parts(sim):
    ranks = len(os.sched_getaffinity(0)) + 1
    options = ["--model", sim.model, "--image", translate(sim.target, "t.vrt", "-outsize 800 600")]
    assert "bounds from the critical path" in study("weak", "--ranks", 1, ranks, "--repeat", 1, "--", *options)
    one, several = table()
    assert several["pixels"] == 800 * 600 == pytest.approx(ranks * one["pixels"], rel=0.02)
    assert all(several[stage] > 0 for stage in STAGES) and several["planned"] > 0
    assert one["collective_bytes"] == 0 < several["collective_bytes"]
    assert several["efficiency"] == pytest.approx(one["total"] / several["total"], rel=0.02)
    assert "not timings" in Path("study/study.html").read_text()


@pytest.mark.release
def test_the_page_says_where_efficiency_falls_under_70_per_cent(sim):
    study("strong", "--repeat", 1, "--", "--model", sim.model, "--image", sim.target)
    for seconds, words in ((7.1, "stays above 70% up to 2 cores"), (7.3, "falls under 70% beyond 1 core: it is 68%")):
        for name, total in (("1x1-1", 10), ("2x1-1", seconds)):
            kept = summary(Path("study/runs", name))
            kept["phases"]["total"]["max"] = total
            Path("study/runs", name, "summary.json").write_text(json.dumps(kept))
        assert words in study("collect") and words in Path("study/study.html").read_text()


@pytest.mark.release
def test_a_study_whose_runs_all_fail_gives_their_cause(sim):
    done = scaling("strong", "--ranks", 1, "--out", "study", "--", "--model", sim.model, "--image", "absent.tif")
    assert done.returncode == 1 and "1x1-3: failed with the status 2: potters: error: absent.tif" in done.stderr


@pytest.mark.release
def test_a_study_runs_from_an_installed_package(sim):
    call("cmake", "--install", POTTERS.parent, "--prefix", "prefix")
    script = "prefix/share/potters/scripts/scaling.py"
    options = ["--model", sim.model, "--image", sim.target]
    call("env", "-u", "POTTERS", script, "weak", "--repeat", 1, "--keep-maps", "--out", "study", "--", *options)
    assert summary(Path("study/runs/2x1-1/map"))["elbo"] == summary(segment(sim.model, sim.target))["elbo"]


@pytest.mark.release
@pytest.mark.parametrize(
    "words, idle",
    [
        ("strong --real -- --model m.h5", "--real"),
        ("strong --size 100 -- --model m.h5", "--size"),
        ("strong -- --out map", "--out"),
        ("strong -- --threads=4", "--threads=4"),
        ("strong --real --sweeps 3", "--sweeps"),
        ("strong --ranks 1 9999 --threads 2", "--threads"),
        ("strong --sbatch=--exclusive", "--sbatch"),
        ("strong --slurm --bound", "--bound"),
        ("weak --drift", "--drift"),
        ("strong --ranks 1 --cores 2", "--ranks"),
        ("collect --repeat 2", "--repeat"),
    ],
)
def test_an_option_that_would_have_no_effect_is_refused(words, idle):
    done = scaling("--out", "study", *words.split())
    assert done.returncode == 2 and f"error: {idle} " in done.stderr and "no effect" in done.stderr
    assert not Path("study").exists()

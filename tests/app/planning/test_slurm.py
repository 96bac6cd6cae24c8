"""The job scripts, on a real SLURM."""

import csv
import json
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from cluster import Cluster, wait_until
from helpers import assert_same_bits, classes_of
from stages import STAGES, has_entered, long_run
from support.program import POTTERS, ROOT, potters, summary

pytestmark = [pytest.mark.release, pytest.mark.xdist_group("slurm")]
SMALL = ["--ntasks-per-node=2", "--cpus-per-task=1"]


@pytest.fixture(scope="module")
def cluster():
    if os.geteuid() != 0 or not shutil.which("slurmctld", path="/usr/sbin"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("starting SLURM needs root and slurmctld")
    with tempfile.TemporaryDirectory(prefix="slurm") as folder:  # A short path, for the sockets.
        slurm = Cluster(Path(folder))
        try:
            slurm.start()
            yield slurm
        finally:
            slurm.stop()


@pytest.fixture
def site():
    Path("site.sh").write_text(f'export SBATCH_PARTITION=other\nexport POTTERS="{POTTERS}"\n')
    return "site.sh"


def submit(cluster, site, *words):
    return cluster.run(ROOT / "slurm" / "submit", "--parsable", *SMALL, *words, POTTERS_SITE=site).strip()


def test_a_time_limit_in_each_stage_requeues_the_job_until_it_ends_with_the_same_bits(cluster, site, sim):
    arguments = long_run(sim, Path())
    Path("noting").write_text(f'#!/bin/sh\necho $$ >>pids\nexec "{POTTERS}" "$@"\n')
    Path("noting").chmod(0o755)
    Path(site).write_text(Path(site).read_text() + "export POTTERS=./noting\n")
    job = submit(cluster, site, ROOT / "slurm" / "segment.sbatch", *arguments, "--checkpoint-every=0", "--out=a map")
    log = Path(f"slurm-{job}.out")
    for restarts, (stage, message) in enumerate(STAGES.items(), 1):
        wait_until(lambda: Path("pids").exists() and len(Path("pids").read_text().split()) == 2 * restarts)
        ranks = [int(pid) for pid in Path("pids").read_text().split()[-2:]]
        wait_until(lambda: has_entered(stage, "a map", log), pause=0.001)
        # The ranks stand still until SLURM has delivered what --signal sends before the time limit.
        for rank in ranks:
            os.kill(rank, signal.SIGSTOP)
        cluster.run("scancel", "--signal=USR1", job)
        wait_until(lambda: all("ShdPnd:\t" + 16 * "0" not in Path(f"/proc/{r}/status").read_text() for r in ranks))
        for rank in ranks:
            os.kill(rank, signal.SIGCONT)
        wait_until(lambda: log.read_text().count("--resume carries on") == restarts)
        assert message in log.read_text().rpartition("stopping on a signal")[2]

    def done():
        state = cluster.job(job)["JobState"]
        assert state != "FAILED", Path(f"slurm-{job}.out").read_text() + cluster.logs()
        return state == "COMPLETED"

    wait_until(done, 180)
    assert (cluster.job(job)["Restarts"], cluster.job(job)["Partition"]) == ("5", "other")
    assert summary(Path("a map"))["ranks"] == 2
    assert_same_bits("a map", "unbroken")


def test_training_and_an_array_over_trusts(cluster, site, sim):
    submit(
        cluster,
        site,
        "--wait",
        ROOT / "slurm" / "train.sbatch",
        "--image",
        sim.external,
        "--labels",
        sim.labels,
        "--model",
        "m.h5",
    )
    assert Path("m.h5").read_bytes() == sim.model.read_bytes()
    submit(
        cluster,
        site,
        "--wait",
        "--array=0-1",
        ROOT / "slurm" / "array.sbatch",
        "maps",
        "--trust",
        0.01,
        100,
        "--",
        "--model",
        "m.h5",
        "--image",
        sim.target,
    )
    assert [summary(Path("maps", task))["settings"]["trust"] for task in "01"] == [0.01, 100]


def test_a_planned_script_runs_and_keeps_paths_as_text(cluster, site, sim):
    out = "it's $(touch oops) `touch oops`"
    potters(
        "plan",
        "--model",
        sim.model,
        "--image",
        shutil.copy(sim.target, "a; b.tif"),
        "--out",
        out,
        "--script",
        "job.sbatch",
        "--ranks-per-node",
        2,
        "--threads-per-rank",
        1,
        "--site",
        site,
    )
    cluster.run("shellcheck", "--exclude=SC2016", "job.sbatch")
    job = cluster.run("sbatch", "--parsable", "--wait", "job.sbatch").strip()
    assert (classes_of(out) == classes_of(sim.map)).all() and not Path("oops").exists()
    assert cluster.job(job)["Partition"] == "other"


def test_srun_without_pmix_is_refused(cluster, sim):
    cluster.run(
        "srun",
        "--mpi=none",
        "-n",
        2,
        "-e",
        "log",
        POTTERS,
        "segment",
        "--model",
        sim.model,
        "--image",
        sim.target,
        "--out",
        "out",
        check=False,
    )
    assert "use srun --mpi=pmix" in Path("log").read_text() and not Path("out").exists()


def test_a_scaling_study_runs_through_slurm(cluster, site):
    cluster.run(
        ROOT / "scripts" / "scaling.py",
        "weak",
        "--ranks",
        1,
        2,
        "--size",
        128,
        "--sweeps",
        3,
        "--slurm",
        "--out",
        "study",
        POTTERS_SITE=site,
        POTTERS=str(POTTERS),
    )
    rows = list(csv.DictReader(open("study/scaling.csv")))
    assert [(row["ranks"], row["pixels"]) for row in rows] == [("1", "16384"), ("2", "32768")]


def test_a_study_is_submitted_at_once_and_collected_later_without_its_failed_runs(cluster, site, sim):
    # One run fails, one size is more than SLURM has, and no job starts until it is released.
    Path("failing").write_text(f'#!/bin/sh\ncase "$*" in *2x1-2*) exit 9 ;; esac\nexec "{POTTERS}" "$@"\n')
    Path("failing").chmod(0o755)
    Path(site).write_text(Path(site).read_text() + "export POTTERS=./failing\n")
    script, out = ROOT / "scripts" / "scaling.py", Path("a study, 100%j")
    words = ["strong", "--ranks", 1, 2, 64, "--repeat", 2, "--slurm", "--sbatch=--hold", "--no-wait", "--out", out]
    cluster.run(script, *words, "--", "--model", sim.model, "--image", sim.target, POTTERS_SITE=site)
    jobs = [run["job"] for run in json.loads((out / "study.json").read_text())["runs"]][:4]
    assert [cluster.job(job)["JobState"] for job in jobs] == ["PENDING"] * 4
    cluster.run("scancel", jobs[1])
    cluster.run("scontrol", "release", f"{jobs[0]},{jobs[2]},{jobs[3]}")
    wait_until(lambda: len(list(out.glob("runs/*/ended.txt"))) == 3)
    cluster.run(script, "collect", "--out", out)
    cluster.run("scancel", "--name", "potters-study")
    rows = list(csv.DictReader(open(out / "scaling.csv")))
    assert [(row["ranks"], row["repeat"]) for row in rows] == [("1", "1"), ("2", "1")]
    page = (out / "study.html").read_text()
    for text in ("4 runs of 6 gave no result", "failed with the status 9", "cancelled", "<td>other</td>", "slurm"):
        assert text in page


def test_plain_sbatch_finds_the_scripts_that_it_needs(cluster, sim):
    script = ROOT / "slurm" / "step.sbatch"
    cluster.run(
        "sbatch", "--wait", *SMALL, script, "simulate", "--out", "made", "--size", "40x40", POTTERS=str(POTTERS)
    )
    assert Path("made/target.tif").exists()


def test_a_series_runs_as_a_job(cluster, site, sim):
    job = submit(cluster, site, ROOT / "slurm" / "series.sbatch", "--input", sim.map, sim.truth, "--out=years")
    wait_until(Path("years/series.json").exists)
    assert summary(Path("years/map"))["ranks"] == 2 and "error" not in Path(f"slurm-{job}.out").read_text()

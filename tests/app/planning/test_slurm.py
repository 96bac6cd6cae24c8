"""The job scripts, on a real SLURM."""

import csv
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from cluster import Cluster, wait_until
from helpers import assert_same_bits, classes_of, segment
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


def test_a_signalled_job_checkpoints_requeues_and_ends_with_the_same_bits(cluster, site, sim):
    options = ["--tolerance", 0, "--max-sweeps", 4000, "--tile-size", 64, "--preset", "published", "--new-classes", 0]
    job = submit(
        cluster,
        site,
        ROOT / "slurm" / "segment.sbatch",
        "--model",
        sim.model,
        "--image",
        sim.target,
        "--out",
        "a map",
        *options,
    )
    wait_until(Path("a map/.segment.partial").exists)
    cluster.run("scancel", "--signal=USR1", job)  # To the job's steps, as --signal sends it at the time limit.

    def done():
        state = cluster.job(job)["JobState"]
        assert state != "FAILED", Path(f"slurm-{job}.out").read_text() + cluster.logs()
        return state == "COMPLETED"

    wait_until(done, 180)
    assert (cluster.job(job)["Restarts"], cluster.job(job)["Partition"]) == ("1", "other")
    assert "resumed from" in Path(f"slurm-{job}.out").read_text() and summary(Path("a map"))["ranks"] == 2
    assert_same_bits("a map", segment(sim.model, sim.target, *options, "--threads", 1))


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


def test_plain_sbatch_finds_the_scripts_that_it_needs(cluster, sim):
    script = ROOT / "slurm" / "step.sbatch"
    cluster.run(
        "sbatch", "--wait", *SMALL, script, "simulate", "--out", "made", "--size", "40x40", POTTERS=str(POTTERS)
    )
    assert Path("made/target.tif").exists()

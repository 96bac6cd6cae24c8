"""What mpirun, ulimit and SLURM do to a job."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from helpers import attempt, refusal, translate, warnings_of
from support.program import ROOT, is_mpich, summary


def mapping(sim, image=None):
    return ["segment", "--model", sim.model, "--image", image or sim.target, "--out", "out"]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.release
def test_a_rank_that_is_bound_to_one_core_says_how_to_free_it(sim):
    mpirun = ["mpirun", "-n", 1, *["--allow-run-as-root"] * (not is_mpich()), "--bind-to"]
    assert "--bind-to none" in warnings_of(*mapping(sim), prefix=[*mpirun, "core"])
    assert "--bind-to" not in warnings_of(*mapping(sim), prefix=[*mpirun, "none"])
    assert "--bind-to" not in warnings_of(*mapping(sim), "--threads", 1, prefix=[*mpirun, "core"])


def test_copies_that_another_mpi_has_started_are_refused(sim):
    assert "started 4 copies that are not one MPI job" in refusal(*mapping(sim), env={"PMI_SIZE": "4"})
    assert not Path("out").exists()


@pytest.mark.release
def test_the_memory_that_a_refusal_names_is_enough(sim):
    arguments = [*mapping(sim, translate(sim.target, "t.vrt", "-outsize 2000 2000")), "--max-sweeps", 1, "--memory"]
    megabytes = int(re.search(r"needs about (\d+) MB", refusal(*arguments, "60M", status=1, ranks=2))[1])
    assert attempt(*arguments, megabytes * 10**6, ranks=2).returncode == 0
    assert summary(Path("out"))["peak_memory_bytes"]["max"] < megabytes * 1e6


@pytest.mark.release
def test_a_limit_on_the_address_space_is_a_limit_on_memory(sim):
    image = translate(sim.target, "t.vrt", "-outsize 200000 200000")
    assert "ulimit -v" in refusal(*mapping(sim, image), status=1, prefix=("prlimit", "--as=900000000"))


@pytest.mark.parametrize("step, nodes, requeued", [(75, 0, True), (137, 1, True), (137, 0, False), (0, 1, False)])
def test_a_job_is_requeued_if_it_has_stopped_or_lost_a_node(step, nodes, requeued):
    Path("srun").write_text(f'#!/bin/bash\n[[ ${{@: -1}} == true ]] && exit {nodes}\nexit {step}\n')
    Path("scontrol").write_text('#!/bin/sh\necho "$@"\n')
    for name in ("srun", "scontrol"):
        os.chmod(name, 0o755)
    script = f'PATH=$PWD:$PATH; SLURM_JOB_ID=7; set -eu; source "{ROOT}/slurm/steps.sh"; potters_until_done segment'
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (step, "requeue 7\n" * requeued)

"""Signals, kills, damage and full disks."""

import contextlib
import glob
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from helpers import SANITIZED, assert_same_bits, attempt, refusal, times_read, warnings_of
from stages import STAGES, has_entered, long_run
from support import rasters
from support.program import POTTERS, launcher, potters, summary


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    """The arguments of a run that takes some dozens of sweeps, partial ones among them, and its unbroken result."""
    folder = tmp_path_factory.mktemp("job")
    potters("simulate", "--out", folder, "--size", "200x160", "--classes", 4, "--separation", 1.2, "--bands", 3)
    potters(
        "train",
        "--image",
        folder / "external.tif",
        "--labels",
        folder / "external_labels.tif",
        "--model",
        folder / "m.h5",
        "--gaussians",
        2,
        "--spatial-weight",
        2,
    )
    arguments = [
        "segment",
        "--model",
        folder / "m.h5",
        "--image",
        folder / "target.tif",
        "--tile-size",
        48,
        "--tolerance",
        1e-12,
        "--max-sweeps",
        40,
    ]
    potters(*arguments, "--out", folder / "unbroken")
    return [*arguments, "--out", "out"], folder / "unbroken"


def changed_to(arguments, option, value):
    place = arguments.index(option)
    return [*arguments[: place + 1], value, *arguments[place + 2 :]]


def start(arguments, ranks, log=subprocess.DEVNULL):
    return subprocess.Popen(
        [str(word) for word in (*launcher(ranks), POTTERS, *arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=log,
    )


def ranks_of(mpirun):
    return [int(pid) for pid in Path(f"/proc/{mpirun.pid}/task/{mpirun.pid}/children").read_text().split()]


def wait_for(condition, process):
    """Whether the condition came true before the process ended."""
    deadline = time.monotonic() + 60
    while not condition():
        if process.poll() is not None:
            return False
        assert time.monotonic() < deadline
        time.sleep(0.0005)
    return True


def stop_early(arguments, sweeps):
    """Leaves checkpoints of that sweep and of the one before."""
    for limit, name in [(sweeps - 1, "before.h5"), (sweeps, "latest.h5")]:
        potters(*changed_to(arguments, "--max-sweeps", limit), "--checkpoint-every", 0)
        Path("out/checkpoint.h5").rename(name)
    shutil.rmtree("out")
    os.mkdir("out")
    Path("before.h5").rename("out/checkpoint.previous.h5")
    Path("latest.h5").rename("out/checkpoint.h5")


@pytest.mark.parametrize("number, ranks", [(signal.SIGTERM, 1), (signal.SIGUSR1, 3)])
def test_a_signal_to_one_rank_checkpoints_and_stops_all(job, number, ranks):
    arguments, unbroken = job
    process = start(arguments, ranks)
    assert wait_for(Path("out/.segment.partial").exists, process)
    os.kill(process.pid if ranks == 1 else ranks_of(process)[-1], number)
    assert process.wait(60) == 75
    assert [name for name in os.listdir("out") if name[0] != "."] == ["checkpoint.h5"]
    potters(*arguments, "--resume", ranks=2)
    assert_same_bits("out", unbroken)
    assert not list(Path("out").glob("*checkpoint*"))


@pytest.mark.slow
def test_a_signal_in_each_stage_costs_no_finished_work(sim):
    arguments = ["segment", *long_run(sim, Path()), "--out", "out", "--resume", "--checkpoint-every", 0]
    for (stage, message), ranks in zip(STAGES.items(), [1, 2, 1, 3, 1]):
        with open("log", "w") as log:
            process = start(arguments, ranks, log)
        assert wait_for(lambda: has_entered(stage, "out", "log"), process)
        os.kill(process.pid if ranks == 1 else ranks_of(process)[-1], signal.SIGUSR1)
        assert process.wait(60) == 75 and message in Path("log").read_text()
    potters(*arguments, ranks=2)
    assert_same_bits("out", "unbroken")
    seconds, unbroken = (summary(Path(out))["seconds"] for out in ("out", "unbroken"))
    assert "sweeps" in unbroken and seconds.get("sweeps", 0) == 0


@pytest.mark.slow
def test_a_run_that_asked_for_no_checkpoints_keeps_its_work_when_it_is_stopped(sim):
    arguments = ["segment", *long_run(sim, Path()), "--out", "out"]
    process = start(arguments, 1)
    assert wait_for(lambda: has_entered("maps", "out", "log"), process)
    assert not Path("out/checkpoint.h5").exists() and not has_entered("evidence", "out", "log")
    process.send_signal(signal.SIGUSR1)
    assert process.wait(60) == 75 and has_entered("evidence", "out", "log")
    assert "after sweep 30" in attempt(*arguments, "--resume", ranks=2).stderr
    assert_same_bits("out", "unbroken")


@pytest.mark.release
@pytest.mark.parametrize("keeps", [["--checkpoint-every", 0], []])
def test_resuming_does_not_decode_the_image_again(sim, keeps):
    rasters.write(Path("large.tif"), np.tile(rasters.read(sim.target), (14, 10)))
    arguments = ["segment", "--model", sim.model, "--image", "large.tif", "--out", "out", "--resume", "--threads", 1]
    with open("log", "w") as log:
        process = start([*arguments, *keeps], 1, log)
    assert wait_for(lambda: has_entered("fit", "out", "log"), process)
    process.send_signal(signal.SIGUSR1)
    assert process.wait(60) == 75 and times_read("large.tif", *arguments) < 0.05


def kill_a_rank(arguments, stage, chance):
    """Whether the kill came before the job's results were whole."""
    # At any time, while a checkpoint is written, while the maps are, and as they take their names.
    sign, delay = [
        (".segment.partial", 0.4),
        (".checkpoint.partial-*", 0.002),
        (".segment.partial/classes.tif", 0.02),
        (".segment.partial/report.html", 0.001),
    ][stage]
    shutil.rmtree("out", ignore_errors=True)
    process = start([*arguments, "--checkpoint-every", 0], 2)
    assert wait_for(Path("out/.segment.partial").exists, process)
    victim = ranks_of(process)[0] if stage == 3 else chance.choice(ranks_of(process))
    if stage == 1:
        wait_for(Path("out/checkpoint.previous.h5").exists, process)
    wait_for(lambda: glob.glob(f"out/{sign}"), process)
    time.sleep(chance.uniform(0, delay))
    with contextlib.suppress(ProcessLookupError, FileNotFoundError):
        if victim in ranks_of(process):
            os.kill(victim, signal.SIGKILL)
    return process.wait(60) == 128 + signal.SIGKILL and not Path("out/summary.json").exists()


@pytest.mark.parametrize("seed", range(2 if SANITIZED else 4))
def test_a_killed_rank_costs_no_bits(job, seed):
    arguments, unbroken = job
    chance = random.Random(seed)
    writing = [*arguments, *["--single-writer"] * (seed % 3 == 0)]
    assert any(kill_a_rank(writing, seed % 4, chance) for _ in range(25)), "no kill landed"

    for path in Path("out").glob("*.tif"):
        assert np.array_equal(rasters.read(path), rasters.read(unbroken / path.name))
    assert "falling back" not in warnings_of(*arguments, "--resume", ranks=chance.choice([1, 3]))
    assert_same_bits("out", unbroken)


@pytest.mark.slow
def test_kills_at_random_moments_cost_no_bits(job):
    """$POTTERS_KILLS sets their number."""
    arguments, chance = [*job[0], "--checkpoint-every", 0, "--resume"], random.Random(0)
    started = time.monotonic()
    potters(*arguments)
    seconds, kills = time.monotonic() - started, 0
    while kills < int(os.environ.get("POTTERS_KILLS", 8)):
        shutil.rmtree("out")
        while not Path("out/summary.json").exists():
            process = start(arguments, ranks := chance.choice([1, 2, 3]))
            wait_for(Path("out/.segment.partial").exists if ranks == 1 else lambda: ranks_of(process), process)
            time.sleep(chance.uniform(0, seconds + 0.3 * (ranks > 1)))
            with contextlib.suppress(ProcessLookupError, FileNotFoundError, IndexError):
                os.kill(process.pid if ranks == 1 else chance.choice(ranks_of(process)), signal.SIGKILL)
            status = process.wait(60)
            assert status in (0, -signal.SIGKILL, 128 + signal.SIGKILL)
            kills += status != 0
        assert_same_bits("out", job[1])


@pytest.mark.slow
def test_a_job_submitted_twice_does_not_disturb_the_first(job):
    arguments = [*changed_to(changed_to(job[0], "--tolerance", 0), "--max-sweeps", 10**6), "--threads", 1, "--resume"]
    first = start([*arguments, "--checkpoint-every", 0.1], 1)
    try:
        assert wait_for(Path("out/checkpoint.h5").exists, first)
        assert "another job is writing" in refusal(*arguments, ranks=2, status=1)
        assert Path("out/.segment.partial").exists()
    finally:
        first.terminate()
    assert first.wait(60) == 75


def test_resuming_without_a_checkpoint_starts_afresh(job):
    potters(*job[0], "--resume")
    assert_same_bits("out", job[1])


@pytest.mark.slow
def test_another_runs_checkpoint_is_refused_by_name(job, sim):
    arguments = job[0]
    stop_early(arguments, 5)
    model, image = arguments[2], arguments[4]
    changed = rasters.read(image)
    changed[0, 70, 70] += 1e-3
    rasters.write(Path("other.tif"), changed, image)
    potters("train", "--image", image, "--labels", image.with_name("target_labels.tif"), "--model", "other.h5")

    def swapped(old, new):
        return [new if word == old else word for word in arguments]

    assert "--trust was [5, 5, 5, 5] and is now [5, 2, 5, 5]" in refusal(*arguments, "--resume", "--trust", "2=2")
    assert "another model than other.h5" in refusal(*swapped(model, "other.h5"), "--resume")
    assert "another image: the pixels of other.tif" in refusal(*swapped(image, "other.tif"), "--resume", ranks=2)
    assert "beyond --max-sweeps" in refusal(*changed_to(arguments, "--max-sweeps", 3), "--resume")


@pytest.mark.parametrize("place", [60, -5000])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(job, place):
    def damage(path):
        data = bytearray(path.read_bytes())
        data[place] ^= 4
        path.write_bytes(data)

    stop_early(job[0], 7)
    damage(Path("out/checkpoint.h5"))
    assert "falling back to out/checkpoint.previous.h5" in warnings_of(*job[0], "--resume", ranks=2)
    assert_same_bits("out", job[1])
    damage(Path("out/checkpoint.h5"))
    Path("out/summary.json").unlink()  # A finished run has no need of its checkpoint.
    assert "no earlier checkpoint" in refusal(*job[0], "--resume")


def contents(folder):
    files = [path for path in Path(folder).rglob("*") if path.is_file() and ".checkpoint.tiles" not in path.parts]
    return {path: path.read_bytes() for path in files if path.name != "filler"}


@pytest.mark.parametrize("ranks, spare", [(1, 8192), (2, 150_000)])
@pytest.mark.slow
def test_a_full_disk_leaves_the_checkpoint_and_the_results_whole(job, small_disk, ranks, spare):
    arguments, unbroken = job
    small_disk("out")
    potters(*changed_to(arguments, "--max-sweeps", 6), "--checkpoint-every", 0)
    before = contents("out")
    Path("out/filler").write_bytes(bytes(shutil.disk_usage("out").free - spare))
    for options in (["--checkpoint-every", 0], []):
        assert "No space left on device" in refusal(*arguments, "--resume", *options, status=1, ranks=ranks)
        assert contents("out") == before
    os.remove("out/filler")
    potters(*arguments, "--resume")
    assert_same_bits("out", unbroken)


def test_a_limit_on_file_sizes_is_an_error_too(job):
    done = attempt(*job[0], prefix=("prlimit", "--fsize=20000"))
    assert done.returncode == 1 and "File too large" in done.stderr and not Path("out").exists()

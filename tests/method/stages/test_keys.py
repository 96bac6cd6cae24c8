"""What `--resume` may take up: only what the same inputs made, and only if it is whole."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from helpers import assert_same_bits, attempt, faulty, refusal, translate
from stages import has_entered, long_run
from support import rasters
from support.program import POTTERS, potters, summary

ALREADY = "has this map already"


@pytest.fixture
def update(sim):
    """The arguments of an update from files of its own, which has left its checkpoint after one sweep."""
    for source, name in [(sim.target, "new.tif"), (sim.target, "old.tif"), (sim.truth, "prior.tif")]:
        shutil.copy(source, name)
    Path("legend.csv").write_text("code,name\n1,1\n2,2\n")
    inputs = ["--image", "new.tif", "--prior", "prior.tif", "--prior-image", "old.tif", "--prior-legend", "legend.csv"]
    arguments = ["segment", "--model", sim.model, *inputs, "--tolerance", 0, "--out", "out", "--resume"]
    potters(*arguments, "--max-sweeps", 1, "--checkpoint-every", 0)
    return [*arguments, "--max-sweeps", 2]


def test_what_an_input_holds_or_means_must_not_change(sim, update):
    Path("legend.csv").write_text("code,name\n1,2\n2,1\n")
    assert "the meaning of the codes of --prior was 1=1; 2=2" in refusal(*update)
    Path("legend.csv").write_text("code,name\n1,1\n2,2\n")
    translate(sim.target, "old.tif", "-scale 0 1 0 1.01")
    assert "the content of --prior-image was" in refusal(*update, ranks=2)


def test_its_permissions_times_and_layout_may(sim, update):
    os.chmod("prior.tif", 0o444)
    translate(sim.target, "old.tif", "-co COMPRESS=LZW")
    assert "after sweep 1" in attempt(*update).stderr
    os.rename("out", "resumed")
    potters(*update)
    assert_same_bits("out", "resumed")


def test_a_finished_run_is_made_again_only_if_it_would_differ(sim, update):
    def is_left(*options):
        before = Path("out/classes.tif").stat().st_ino, sorted(os.listdir("out"))
        done = attempt(*update[:-1], 1, *options)
        assert done.returncode == 0, done.stderr
        same = before == (Path("out/classes.tif").stat().st_ino, sorted(os.listdir("out")))
        assert same == (ALREADY in done.stderr)
        return same, "valid pixels" in done.stderr

    assert is_left("--threads", 1, "--memory", "1G") == (True, False)
    os.utime("old.tif")
    assert is_left() == (True, True)  # It has had to look at the pixels.
    assert not is_left("--probabilities")[0]
    os.truncate("out/entropy.tif", 100)
    assert not is_left("--probabilities")[0]
    assert not is_left("--probabilities", "--truth", sim.truth)[0]
    assert is_left("--probabilities", "--truth", sim.truth)[0]


def test_a_finished_run_does_not_train_again(sim):
    shutil.copytree(sim.map, "out")
    said = attempt(*sim.run("out"), "--probabilities", "--resume", ranks=2).stderr
    assert ALREADY in said and "learned" not in said


@pytest.mark.release
@pytest.mark.parametrize("victim", ["confidence.tif", "0/0-0"])
def test_kept_maps_that_a_lost_node_has_spoilt_are_made_again(sim, victim):
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--probabilities", "--checkpoint-every", 0]
    potters(*arguments, "--out", "fresh")
    os.mkdir("out")
    killed = attempt(*arguments, "--out", "out", prefix=faulty("link", "out", AT=1, KILLS=1))
    assert killed.returncode == -signal.SIGKILL
    [kept] = Path("out").glob(".checkpoint.tiles/*/maps-*/0.whole")
    for name in {"confidence.tif", victim}:
        with open(kept.parent / name, "r+b") as file:
            file.seek(-2000, os.SEEK_END)
            file.write(bytes(1000))
    potters(*arguments, "--out", "out", "--resume", ranks=2)
    assert all(path.read_bytes() == Path("out", path.name).read_bytes() for path in Path("fresh").glob("*.tif"))


@pytest.mark.slow
def test_a_run_tells_how_far_it_is_and_counts_every_attempt(sim):
    arguments = ["segment", *long_run(sim, Path()), "--out", "out", "--resume", "--checkpoint-every", 1]
    told = []
    for stage, ending in [("evidence", signal.SIGUSR1), ("maps", signal.SIGKILL)]:
        process = subprocess.Popen([str(word) for word in (POTTERS, *arguments, "--quiet")], stdout=subprocess.DEVNULL)
        while not has_entered(stage, "out", "log") and process.poll() is None:
            if Path("out/progress.json").exists():
                told.append(json.loads(Path("out/progress.json").read_text()))
            time.sleep(0.002)
        process.send_signal(ending)
        assert process.wait(60) in (75, -signal.SIGKILL)
    potters(*arguments, ranks=2)
    assert "sweeps" in {each["stage"] for each in told} and not Path("out/progress.json").exists()
    assert all(0 <= each["done"] < 1 and each["seconds_left"] >= 0 for each in told) and told[-1]["done"] > 0.3

    run = summary(Path("out"))
    attempts = run["attempts"]
    assert [(each["end"], each["ranks"]) for each in attempts] == [("stopped", 1), ("killed", 1), ("finished", 2)]
    assert attempts[0]["seconds"]["evidence"] > 0 and attempts[1]["seconds"]["sweeps"] > 0
    core_seconds = np.sum([each["seconds"]["total"] * each["ranks"] for each in attempts])
    assert run["core_hours"] == pytest.approx(core_seconds / 3600)
    assert run["bytes_read"] > Path("large.tif").stat().st_size
    assert run["bytes_written"] > Path("out/checkpoint.h5").stat().st_size + rasters.read(Path("large.tif")).nbytes

"""Folders that the nodes do not share, that do not exist, or that lie in memory."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from helpers import classes_of, peak_of, refusal, segment, translate
from support import rasters
from support.program import POTTERS, launcher, potters


def on_two_nodes(*words):
    """Each rank works in a folder of its own, so a relative name leads to different places."""
    for node in "ab":
        os.mkdir(node)
    script = 'cd "$([ "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" = 0 ] && echo a || echo b)" && exec "$@"'
    command = [*launcher(2), "sh", "-c", script, "sh", POTTERS, *words]
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=60)


@pytest.mark.slow
def test_an_output_folder_that_is_not_shared_is_refused_at_the_start(sim):
    done = on_two_nodes("segment", "--model", sim.model, "--image", sim.target, "--out", "map")
    assert done.returncode == 2 and "map: is not the same folder on rank 1" in done.stderr
    assert "valid pixels" not in done.stderr and os.listdir("a") == os.listdir("b") == []


def test_a_file_that_only_the_root_writes_needs_no_shared_folder(sim):
    done = on_two_nodes("train", "--image", sim.external, "--labels", sim.labels, "--model", "m.h5")
    assert done.returncode == 0 and os.listdir("a") == ["m.h5"]


def test_a_missing_scratch_folder_is_made_or_named(sim):
    segment(sim.model, sim.target, "--scratch", "new/scratch")
    assert Path("new/scratch").is_dir()
    Path("file").touch()
    arguments = ["segment", "--model", sim.model, "--image", sim.target, "--out", "out"]
    assert "--scratch file/under: the folder cannot be made" in refusal(*arguments, "--scratch", "file/under")


@pytest.mark.release
@pytest.mark.parametrize("by_option", [False, True])
def test_scratch_files_in_memory_count_as_memory(sim, by_option):
    image = translate(sim.target, "t.tif", "-outsize 2900 2900")
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        words = ["segment", "--model", sim.model, "--image", image, "--out", "out", "--new-classes", 1]
        words += ["--memory", "560M", "--threads", 2]
        assert peak_of(*words, *["--scratch", folder] * by_option, env={"TMPDIR": folder}) < 560 << 20
        words[-3] = "310M"
        assert "lies in memory itself" in refusal(*words, "--scratch", folder, status=1)


@pytest.mark.release
def test_training_keeps_within_its_memory(sim):
    image, labels = (
        translate(path, path.name, "-outsize 2048 2048 -co TILED=YES") for path in (sim.external, sim.labels)
    )
    words = ["train", "--image", image, "--labels", labels, "--threads", 16, "--model"]
    assert peak_of(*words, "free.h5") > 200 << 20 > peak_of(*words, "m.h5", "--memory", "200M")
    assert Path("m.h5").read_bytes() == Path("free.h5").read_bytes()
    assert "needs about" in refusal(*words, "m.h5", "--memory", "60M", status=1)


@pytest.mark.release
def test_a_composite_keeps_within_its_memory(sim):
    for day in range(10, 30):
        os.makedirs(f"scenes/2024-06-{day}")
        for band in ("red", "green", "blue"):
            translate(
                sim.target,
                f"scenes/2024-06-{day}/{band}.tif",
                f"-b {day % 4 + 1} -outsize 2048 1024 -ot UInt16" " -scale -of COG -co OVERVIEWS=NONE -co COMPRESS=LZW",
            )
    words = ["composite", "--scenes", "scenes", "--scale", 1, "--threads", 8, "--out"]
    assert peak_of(*words, "free.tif") > 260 << 20 > peak_of(*words, "c.tif", "--memory", "260M")
    assert Path("c.tif").read_bytes() == Path("free.tif").read_bytes()
    assert "needs about" in refusal(*words, "c.tif", "--memory", "60M", status=1)


def test_a_map_in_parts_opens_after_its_folder_is_moved(sim):
    image = translate(sim.target, "t.tif", "-outsize 1100 150")
    moved = segment(sim.model, image, "--layout", "parts", "--probabilities", ranks=2).rename("elsewhere")
    whole = segment(sim.model, image, "--probabilities")
    assert len(list(moved.glob("classes.parts/*.tif"))) == 2 and classes_of(moved).all()
    for path in whole.glob("*.tif"):
        assert np.array_equal(rasters.read(moved / path.name), rasters.read(path))
    assert potters("areas", "--run", moved) == potters("areas", "--run", whole)

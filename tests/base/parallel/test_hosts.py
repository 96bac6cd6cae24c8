"""Three hosts joined by TCP give one rank's bits, and two of them finish what a dead one has left."""

import os
from pathlib import Path

import numpy as np
import pytest

from cluster import wait_until
from helpers import assert_same_bits, translate
from hosts import Hosts
from stages import has_entered
from support import rasters
from support.program import potters, summary

pytestmark = [pytest.mark.release, pytest.mark.xdist_group("hosts")]


@pytest.fixture
def hosts(tmp_path_factory):
    made = Hosts(tmp_path_factory.mktemp("hosts"), 3)
    try:
        try:
            made.start()
        except (OSError, RuntimeError) as error:
            pytest.skip(f"network namespaces may not be made here: {error}")
        yield made
    finally:
        made.stop()


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    """A folder with what one rank makes of a scene, and the arguments that map it out of core."""
    folder = tmp_path_factory.mktemp("scene")
    potters("simulate", "--out", folder, "--size", "300x300", "--classes", 24, "--bands", 3)
    training = [
        "train",
        "--image",
        folder / "external.tif",
        "--labels",
        folder / "external_labels.tif",
        "--gaussians",
        1,
    ]
    potters(*training, "--model", folder / "m.h5")
    rasters.write(folder / "t.tif", np.tile(rasters.read(folder / "target.tif"), (8, 8)), folder / "target.tif")
    mapping = ["segment", "--model", folder / "m.h5", "--image", folder / "t.tif", "--new-classes", 0, "--threads", 1]
    mapping += ["--max-sweeps", 4, "--tolerance", 0]
    potters(*mapping, "--out", folder / "map")
    return folder, training, [*mapping, "--memory", "300M", "--checkpoint-every", 0, "--resume", "--out", "map"]


def test_every_command_gives_one_ranks_bits(hosts, scene):
    folder, training, mapping = scene
    hosts.run(*training, "--model", "m.h5")
    assert Path("m.h5").read_bytes() == (folder / "m.h5").read_bytes()

    assert f"go to scratch files in {hosts.folder}/scratch" in hosts.run(*mapping)[1]
    assert summary(Path("map"))["ranks"] == 3 and Path("map/checkpoint.h5").exists()
    assert_same_bits("map", folder / "map")
    assert hosts.run("areas", "--run", "map")[0] == potters("areas", "--run", folder / "map")

    hosts.run("sieve", "--run", "map", "--min-pixels", 20, "--out", "sieved")
    potters("sieve", "--run", folder / "map", "--min-pixels", 20, "--out", "alone")
    assert_same_bits("sieved", "alone")

    for day in (1, 2, 3):
        os.makedirs(f"scenes/2024-06-0{day}")
        translate(folder / "t.tif", f"scenes/2024-06-0{day}/red.tif", f"-b {day}")
    compositing = ["composite", "--scenes", "scenes", "--bands", "red", "--scale", 1, "--out"]
    hosts.run(*compositing, "c.tif")
    potters(*compositing, "alone.tif")
    assert Path("c.tif").read_bytes() == Path("alone.tif").read_bytes()


def test_a_nodes_own_disk_is_refused_as_the_output(hosts, scene):
    job = hosts.launch(*scene[2][:-1], hosts.folder / "scratch" / "map")
    assert f"is not the same folder on rank 1 ({hosts.names[1]})" in job.communicate(timeout=60)[1]


def test_the_others_finish_what_a_dead_host_has_left(hosts, scene):
    folder, _, mapping = scene
    job = hosts.launch(*mapping)
    wait_until(lambda: has_entered("evidence", "map", None))
    hosts.kill(hosts.names[1])
    job.communicate(timeout=30)
    assert job.returncode != 0 and not Path("map/summary.json").exists()
    assert "resumed" in hosts.run(*mapping, hosts=hosts.names[::2])[1]
    assert_same_bits("map", folder / "map")

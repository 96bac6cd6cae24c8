import os
import subprocess

import pytest

from helpers import Inputs
from support.program import DATA, potters

os.environ["PROJ_NETWORK"] = "OFF"  # conda's PROJ would fetch datum grids.
os.environ["OMP_WAIT_POLICY"] = "passive"  # Tests run side by side, with more threads than cores.


@pytest.fixture(scope="session")
def data():
    """The folder of real imagery."""
    if not (DATA / "pairs.tsv").exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no real imagery in {DATA}; set POTTERS_DATA")
    return DATA


@pytest.fixture(scope="session")
def sim(tmp_path_factory):
    """A small simulated scene with one new class, its model, and its map with probabilities."""
    folder = tmp_path_factory.mktemp("sim")
    potters("simulate", "--out", folder, "--size", "150x110", "--classes", 4, "--new-classes", 1, "--seed", 2)
    inputs = Inputs(folder)
    potters(*inputs.run(inputs.map), "--probabilities")
    return inputs


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def small_disk():
    """Makes a folder that holds 5 MB."""
    mounted = []

    def mount(folder):
        os.mkdir(folder)
        if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=5m", "none", folder], capture_output=True).returncode:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("mounting a small disk needs root")
        mounted.append(os.path.abspath(folder))

    yield mount
    for folder in mounted:
        subprocess.run(["umount", folder], check=True)

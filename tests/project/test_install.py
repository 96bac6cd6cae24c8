"""The installed tree and the Debian package, used away from the checkout."""

import re
from pathlib import Path

import pytest

from support.program import POTTERS, ROOT, call, launcher, summary

pytestmark = [pytest.mark.release, pytest.mark.xdist_group("install")]


def test_the_example_builds_against_the_installed_package():
    call("cmake", "--install", POTTERS.parent, "--prefix", "prefix")
    prefix = Path("prefix").resolve()
    call("cmake", "-S", prefix / "share/potters/examples/library", "-B", "example", f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", "example")
    printed = call(*launcher(2), "example/example")
    assert float(re.fullmatch(r"5 classes; accuracy (\S+)\n", printed)[1]) > 0.97
    assert "of the map is right" in Path("sieved/handover.html").read_text()
    assert (prefix / "share/qgis/python/plugins/potters_processing/metadata.txt").exists()
    manual = call("man", "--warnings", "-l", prefix / "share/man/man1/potters.1")
    assert "POTTERS(1)" in manual and "--checkpoint-every SECONDS" in manual


def test_the_main_job_runs_from_the_debian_package(sim):
    call("cpack", "--config", POTTERS.parent / "CPackConfig.cmake", "-B", Path("package").resolve())
    (package,) = Path("package").glob("potters_*.deb")
    assert all(
        name in call("dpkg-deb", "--field", package, "Depends") for name in ("libgdal", "libopenmpi", "libhdf5-openmpi")
    )
    call("dpkg-deb", "--extract", package, "root")
    program = Path("root/usr/bin/potters").resolve()
    assert str(ROOT) not in call("ldd", program)
    call(program, *sim.run("map"))
    assert summary(Path("map"))["elbo"] == summary(sim.map)["elbo"]
    script = "import potters; print(potters.load('map/model.h5'))"
    assert "4 classes" in call("env", "PYTHONPATH=root/usr/lib/python3/dist-packages", "/usr/bin/python3", "-c", script)

"""The Python package, against the program."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import rioxarray
import xarray
from matplotlib.figure import Figure

from helpers import classes_of, segment, translate
from support import rasters
from support.program import POTTERS, ROOT, call, launcher, potters as program, summary

pytestmark = [pytest.mark.release, pytest.mark.current, pytest.mark.filterwarnings("ignore:.*:UserWarning")]
BUILT = str(POTTERS.parent / "python")


@pytest.fixture(scope="module")
def potters():
    sys.path.insert(0, BUILT)
    import potters

    return potters


@pytest.fixture(scope="module")
def model(potters, sim):
    return potters.load(sim.model)


def opened(path, **options):
    return rioxarray.open_rasterio(path, **options).load()


def assert_is(result, folder):
    assert result.summary["elbo"] == summary(Path(folder))["elbo"]
    assert np.array_equal(np.asarray(result.classes), classes_of(folder))
    stored = rasters.read(Path(folder) / "confidence.tif")
    assert np.array_equal(np.asarray(result.confidence), np.where(stored == 65535, np.nan, stored * 1e-4), True)


@pytest.mark.parametrize("read", [Path, rasters.read, opened])
def test_paths_and_arrays_give_the_programs_bits_and_write_nothing(potters, sim, read):
    result = potters.train(read(sim.external), read(sim.labels)).segment(read(sim.target), probabilities=True)
    assert_is(result, sim.map)
    assert np.array_equal(np.asarray(result.probabilities), rasters.read_scaled(sim.map / "probabilities.tif"))
    assert os.listdir() == []


def test_probabilities_are_smoothed_as_the_program_does(potters, sim):
    program("smooth", "--input", sim.map / "probabilities.tif", "--lambda=-2", "--out", "out")
    assert_is(potters.smooth(opened(sim.map / "probabilities.tif"), lambda_=-2), "out")


def test_a_saved_model_is_the_programs(potters, sim):
    potters.train(opened(sim.external), opened(sim.labels)).save("m.h5")
    assert Path("m.h5").read_bytes() == sim.model.read_bytes()
    assert potters.load("m.h5").info == json.loads(program("info", "m.h5", "--json"))


def test_any_layout_of_values_will_do(model, sim):
    image = rasters.read(sim.target)
    by_pixel = np.moveaxis(np.ascontiguousarray(np.moveaxis(image, 0, -1)), -1, 0)
    for same in (by_pixel, image.astype(">f8"), image[:, ::-1].copy()[:, ::-1], list(image)):
        assert_is(model.segment(same), sim.map)


def test_masks_and_fill_values_are_gaps(model, sim):
    image = rasters.read(sim.target)
    image[:, :20, :30] = image[1, 50:70] = -9999
    rasters.write(Path("t.tif"), image, sim.target, nodata=-9999)
    out = segment(sim.model, "t.tif")
    for target in (opened("t.tif"), opened("t.tif", masked=True), np.ma.masked_equal(image, -9999)):
        result = model.segment(target)
        assert_is(result, out)
    assert np.array_equal(result.classes.mask, image[0] == -9999) and result.observed[60, 60] == 3


def test_xarray_keeps_its_coordinates_and_crs(model, sim):
    whole = opened(sim.target)
    part = whole.isel(x=slice(20, 140), y=slice(10, 100))
    out = segment(sim.model, translate(sim.target, "part.tif", "-srcwin 20 10 120 90"))
    bands = xarray.Dataset({f"band {b}": part.sel(band=b, drop=True).assign_attrs(long_name="") for b in (3, 1, 4, 2)})
    for target in (part, part.transpose("x", "band", "y"), bands):
        result = model.segment(target)
        assert_is(result, out)
        assert result.classes.x.equals(part.x) and result.confidence.rio.crs == whole.rio.crs
        assert result.classes.rio.transform() == opened(out / "classes.tif").rio.transform()
        assert [c.hectares for c in result.legend] == [c["hectares"] for c in summary(out)["classes"]]


def test_a_round_of_labelling_is_the_programs(model, sim):
    first, truth = model.segment(opened(sim.target)), rasters.read(sim.truth)
    points = first.suggest(15, out="own.csv")
    program("suggest", "--run", sim.map, "--count", 15, "--out", "points.csv")
    assert Path("own.csv").read_text() == Path("points.csv").read_text()

    labels = ["Water" if code == 5 else code for code in truth[points.rows, points.columns]]
    rows = "".join(f"{x},{y},{label}\n" for x, y, label in zip(points.x, points.y, labels))
    Path("labelled.csv").write_text("x,y,class\n" + rows)
    second = model.segment(opened(sim.target), target_labels=points.labelled(labels), out="own")
    assert_is(second, segment(sim.model, sim.target, "--target-labels", "labelled.csv"))
    assert_is(second, "own")
    assert "Water" in [c.name for c in second.legend] and Path("own/report.html").exists()


def test_assessing_and_plotting(potters, model, sim):
    result = model.segment(sim.target)
    expected = json.loads(program("assess", "--map", sim.map / "classes.tif", "--truth", sim.truth, "--json"))
    assert result.assess(rasters.read(sim.truth)).figures == expected
    assert result.assess(sim.truth, recode={5: 5}).overall_accuracy > expected["overall_accuracy"] + 0.02
    assert potters.assess(classes_of(sim.map), sim.truth).confusion.sum() == 150 * 110

    drawn = result.plot(ax=Figure().subplots()).images[0].get_array()
    entry = next(c for c in result.legend if c.code == result.classes[0, 0])
    assert bytes(drawn[0, 0, :3]).hex() == entry.colour[1:]
    assert np.array_equal(result.plot("confidence", Figure().subplots()).images[0].get_array(), result.confidence)
    assert len(result.assess(sim.truth).plot(Figure().subplots()).texts) == len(expected["classes"]) ** 2


def test_errors_and_warnings_speak_python(potters, model, sim):
    image = rasters.read(sim.target)
    for error, message, attempt in [
        (ValueError, "^new_classes: -1 is not between", lambda: model.segment(image, new_classes=-1)),
        (ValueError, "^target: has 3 bands", lambda: model.segment(image[:3])),
        (ValueError, "^labels: cannot be laid over", lambda: potters.train(image, np.ones((5, 5), int))),
        (ValueError, "^target: has the shape", lambda: model.segment(image[None])),
        (TypeError, "keyword argument 'new_clases'", lambda: model.segment(image, new_clases=1)),
        (TypeError, "^target: holds complex", lambda: model.segment(image * 1j)),
        (FileNotFoundError, "target", lambda: model.segment("absent.tif")),
        (ValueError, "target.tif", lambda: potters.load(sim.target)),
    ]:
        with pytest.raises(error, match=message):
            attempt()
    with pytest.warns(potters.PottersWarning, match="still rising after max_sweeps 1"):
        model.segment(image, max_sweeps=1)


def test_other_threads_run_and_ctrl_c_ends_a_job(model, sim):
    def interrupt():
        time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        model.segment(sim.target, tolerance=0, max_sweeps=10**9)
    signal.signal(signal.SIGINT, previous)
    assert_is(model.segment(sim.target), sim.map)


def test_ranks_of_mpi4py_share_a_job_or_each_do_their_own(sim, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", BUILT)
    np.save("image.npy", rasters.read(sim.target))
    script = f"""
import numpy as np, potters
from mpi4py import MPI
model, image, rank = potters.load({str(sim.model)!r}), np.load("image.npy"), MPI.COMM_WORLD.rank
together, alone = model.segment(image, tile_size=64), model.segment(image, tile_size=64, comm=MPI.COMM_SELF)
assert (together.summary["ranks"], alone.summary["ranks"]) == (2, 1)
assert np.array_equal(together.confidence, alone.confidence)
try:
    model.segment(image + rank)
except potters.InputError:
    np.save(f"{{rank}}.npy", together.classes)
"""
    call(*launcher(2), sys.executable, "-c", script)
    expected = classes_of(segment(sim.model, sim.target, "--tile-size", 64))
    assert np.array_equal(np.load("0.npy"), expected) and np.array_equal(np.load("1.npy"), expected)


def test_pip_installs_it_from_a_git_url(sim, monkeypatch):
    monkeypatch.setenv("POTTERS_BUILD", str(POTTERS.parent))
    os.mkdir("source")
    call("cp", "-r", ROOT / "python", ROOT / "pyproject.toml", ROOT / "CMakeLists.txt", "source")
    call(
        "sh", "-ec", "cd source; git init -q; git add .; git -c user.name=test -c user.email=test@invalid commit -qm ."
    )
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "-t",
        "site",
        f"git+file://{Path('source').resolve()}",
    )
    script = f"import potters; print(potters.__file__, potters.load({str(sim.model)!r}))"
    printed = subprocess.check_output([sys.executable, "-c", script], env={"PYTHONPATH": "site"}, text=True)
    assert "site/potters/__init__.py <Model of 4 classes and 4 bands>" in printed


def test_the_source_archive_has_all_that_cmake_needs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "python")
    import wheel_backend

    call("tar", "-xf", name := wheel_backend.build_sdist("."))
    source = Path(name.removesuffix(".tar.gz"))
    assert "Name: potters" in (source / "PKG-INFO").read_text() and (source / "pyproject.toml").exists()
    assert "Build files have been written" in call("cmake", "-S", source, "-B", "build")


def test_the_example_gains_from_its_points(data, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", BUILT)
    printed = call(sys.executable, ROOT / "examples" / "carolina.py", data / "scenes", "map.png")
    without, with_points = map(float, re.findall(r"accuracy with .*: ([\d.]+)%", printed))
    assert without > 70 and with_points > without and rasters.read(Path("map.png")).std() > 20


def test_a_series_takes_maps_arrays_and_paths(potters, sim):
    mapped, image = potters.open_map(sim.map), opened(sim.target)
    codes = opened(sim.truth)[0]
    with pytest.warns(potters.PottersWarning, match="maps.0.: its new classes"):
        made = potters.series({2022: mapped, 2023: codes, 2024: sim.truth}, "out", images=[image, sim.target, None])
    assert made.years == ["2022", "2023", "2024"] and made.changed_share["2024"] < 0.01
    assert np.mean(made["2024"].classes == codes.values) > 0.99 and not made[0].filled.any()
    assert set(made.areas["year"]) == {2022, 2023, 2024} and set(made.transitions["to_year"]) == {2023, 2024}

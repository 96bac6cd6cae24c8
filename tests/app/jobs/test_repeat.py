"""settings.toml, and the record of a run's inputs."""

import json
import os
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

from catalogue import Catalogue
from helpers import assert_same_bits, box, classes_of, point, translate, warnings_of, write_features
from support import rasters
from support.program import potters, summary

ODD = 'an "odd" é\\name.tif'
TRAINING = ["--external", "external.tif", "--labels", "labels.tif"]
JOBS = {
    "run": ["run", *TRAINING, "--target", ODD, "--seed", 2**64 - 1, "--trust", "2=0.5", "--aoi", "aoi.gpkg"],
    "scenes": ["run", "--scene", "external.tif", "labels.tif", "--scene", ODD, "truth.tif", "--target", ODD],
    "own labels": ["run", "--target", ODD, "--target-labels", "points.gpkg", "--label-field", "kind"],
    "prior": ["run", "--target", ODD, "--prior", "map", "--truth", "points.gpkg", "--truth-field", "kind"],
    "published": ["run", *TRAINING, "--target", ODD, "--preset", "published", "--max-sweeps", 4],
    "segment": ["segment", "--model", "map/model.h5", "--image", "GTIFF_DIR:1:external.tif", "--gain", 1.1],
    "baseline": ["segment", "--baseline", 3, "--image", "/vsizip/image.zip/external.tif", "--max-sweeps", 3],
    "smooth": ["smooth", "--input", "map/probabilities.tif", "--lambda=-2"],
    "sieve": ["sieve", "--run", "map", "--min-hectares", 0.3],
    "relabel": ["relabel", "--run", "map", "--recode", "5=Open water"],
    "calibrate": ["calibrate", "--run", "map", "--points", "truth.tif", "--coverage", 0.8],
}


@pytest.fixture
def here(sim):
    """The scene, under relative names."""
    shutil.copytree(sim.map, "map")
    for source, name in ((sim.external, "external.tif"), (sim.labels, "labels.tif"), (sim.truth, "truth.tif")):
        shutil.copy(source, name)
    shutil.copy(sim.target, ODD)
    shutil.make_archive("image", "zip", ".", "external.tif")
    write_features("aoi.gpkg", [(box(10, 10, 100, 80), {"n": 1})])
    truth = rasters.read(sim.truth)
    places = [(x, y) for x in range(3, 150, 9) for y in range(3, 110, 9)]
    write_features("points.gpkg", [(point(x, y), {"kind": int(truth[y, x]), "day": x % 3}) for x, y in places])


@pytest.mark.parametrize("job", JOBS)
def test_the_settings_make_the_same_rasters_from_any_folder(here, job):
    command, *options = JOBS[job]
    potters(command, *options, "--out", "first", ranks=2 if job == "run" else 1)
    first = Path("first").resolve()
    settings = (first / "settings.toml").read_text()
    reference = {entry["name"]: entry for entry in json.loads(potters("--manual=json"))["commands"]}
    for name in (option["name"] for option in reference[command]["options"]):
        assert name in tomllib.loads(settings) or f"# {name} is not set" in settings

    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    potters(command, "--config", first / "settings.toml", "--out", "again")
    assert_same_bits(first, "again")
    again = tomllib.loads(Path("again/settings.toml").read_text())
    assert again == {**tomllib.loads(settings), "out": str(Path("again").resolve())}


def test_a_run_records_its_inputs_and_versions(sim):
    record = summary(sim.map)
    given = {"external": sim.external, "labels": sim.labels, "target": sim.target}
    assert [(i["option"], i["path"], i["bytes"]) for i in record["inputs"]] == [
        (option, str(path), path.stat().st_size) for option, path in given.items()
    ]
    assert {"GDAL", "PROJ", "MPI", "compiler"} <= record["libraries"].keys()
    for name, image in (("copy", translate(sim.target, "copy.tif", "-co COMPRESS=LZW")), ("other", sim.external)):
        potters("segment", "--model", sim.model, "--image", image, "--out", name)
        assert summary(Path(name))["model_checksum"] == record["model_checksum"]
        assert (summary(Path(name))["image_checksum"] == record["image_checksum"]) == (name == "copy")


def test_no_secret_gets_into_a_runs_folder(sim):
    server = Catalogue(sim.target.parent)
    link = f"{server.url}/files/%s?sig=hunter2".replace("://", "://me:hunter3@")
    options = ["--checkpoint-every", 0, "--prior-field", "PG:host=h password='hunter 4'"]
    for name in ("external", "labels", "target", "truth"):
        options += [f"--{name}", link % getattr(sim, name).name]
    potters("run", *options, "--out", "map")
    server.shutdown()
    potters("publish", "--run", "map")
    assert "target.tif?..." in Path("map/settings.toml").read_text()
    assert [file.name for file in Path("map").iterdir() if file.is_file() and b"hunter" in file.read_bytes()] == []


def test_a_config_of_that_name_is_kept(sim):
    Path("settings.toml").write_text("max-sweeps = 2\n")
    assert "settings.toml: is your own" in warnings_of(*sim.run("."), "--config", "settings.toml")
    assert Path("settings.toml").read_text() == "max-sweeps = 2\n"


def test_relabelling_in_place_keeps_the_runs_settings_and_tells_of_itself(here):
    potters("relabel", "--run", "map", "--recode", "5=2")
    potters("run", "--config", "map/settings.toml", "--out", "again")
    assert 5 in classes_of("again") and Path("map/settings.toml").read_text().rstrip("'\n").endswith("--recode=5=2")
    assert np.array_equal(np.where(classes_of("again") == 5, 2, classes_of("again")), classes_of("map"))

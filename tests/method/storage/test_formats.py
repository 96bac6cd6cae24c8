"""Stored models, posteriors and checkpoints: every released version opens, and damage never passes."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from helpers import SANITIZED, assert_same_bits, capped, classes_of, info, listed, mutations, refusal, segment
from support import rasters
from support.program import potters, summary

FORMATS = Path(__file__).parent / "formats"
# The run that wrote the files.
OPTIONS = ["--tile-size", 16, "--tolerance", 0, "--max-sweeps", 4]


def test_files_of_version_1_open_whole():
    for name in ("model", "published_model", "posterior", "checkpoint"):
        stored = info(FORMATS / f"{name}_v1.h5")
        assert stored["format_version"] == 1 and stored["components"] == 2
        assert listed(stored, "code", "name", "colour", "superclass")[:2] == [
            (1, "forêt", "#117733", "land"),
            (2, "water", "#3366cc", ""),
        ]
        with h5py.File(FORMATS / f"{name}_v1.h5") as file:
            assert np.array_equal(stored["interactions"], file["Lambda"])


def test_models_of_each_version_map():
    for name in ("model_v1", "published_model_v1", "model_v2"):
        mapped = classes_of(segment(FORMATS / f"{name}.h5", FORMATS / "target.tif", "--new-classes", 0))
        assert np.mean(mapped == rasters.read(FORMATS / "target_labels.tif")) > 0.95


def test_a_model_with_layers_maps():
    layers = "--ancillary", FORMATS / "target_labels.tif", "--categorical", FORMATS / "target_labels.tif"
    out = segment(FORMATS / "model_v3.h5", FORMATS / "target.tif", *layers)
    assert np.array_equal(classes_of(out), rasters.read(FORMATS / "target_labels.tif"))
    assert [layer["weight"] > 0 for layer in summary(out)["layers"]] == [True, True]


def resume(checkpoint, out, version=1, *options):
    Path(out).mkdir(exist_ok=True)
    Path(out, "checkpoint.h5").write_bytes(checkpoint)
    return capped(
        "segment",
        "--model",
        FORMATS / f"model_v{min(version, 2)}.h5",
        "--image",
        FORMATS / "target.tif",
        "--out",
        out,
        "--resume",
        "--threads",
        1,
        *OPTIONS,
        *options,
    )


def test_a_checkpoint_of_version_3_resumes_without_its_tiles():
    assert "after sweep 2" in resume((FORMATS / "checkpoint_v3.h5").read_bytes(), "out", 3).stderr
    elbo = summary(Path("out"))["elbo"]
    assert elbo[:2] == info(FORMATS / "checkpoint_v3.h5")["elbo"] and len(elbo) == 4
    assert elbo[3] == pytest.approx(elbo[1], rel=1e-6)  # It had converged, so the tiles made anew are the same.


def test_one_with_a_prior_resumes_wherever_its_files_now_lie():
    prior = ["--prior", FORMATS / "target_labels.tif"]
    checkpoint = (FORMATS / "checkpoint_with_prior_v3.h5").read_bytes()
    assert "--prior-image was given" in resume(checkpoint, "out", 3, *prior).stderr
    assert "after sweep 2" in resume(checkpoint, "out", 3, *prior, "--prior-image", FORMATS / "target.tif").stderr


def resume_run(labels=FORMATS / "target_labels.tif"):
    """Goes on with a `run` that the release f184dd1 stopped after ten sweeps, with its tiles and its model."""
    shutil.copytree(FORMATS / "run_v3", "out", dirs_exist_ok=True)
    image = FORMATS / "target.tif"
    inputs = ["--external", image, "--labels", labels, "--target", image]
    return capped("run", *inputs, "--out", "out", "--resume", "--tile-size", 16, "--tolerance", 0, "--max-sweeps", 12)


def test_a_run_that_an_earlier_release_stopped_resumes_with_its_own_model():
    assert "after sweep 10" in resume_run().stderr
    elbo = summary(Path("out"))["elbo"]
    assert elbo[:10] == info(FORMATS / "run_v3" / "checkpoint.h5")["elbo"] and len(elbo) == 12
    assert elbo[11] == pytest.approx(elbo[9], rel=1e-5)  # It had converged, and the evidence made anew is the same.
    [kept] = FORMATS.glob("run_v3/.checkpoint.tiles/*/model.h5")
    assert Path("out/model.h5").read_bytes() == kept.read_bytes()
    assert np.mean(classes_of(Path("out")) == rasters.read(FORMATS / "target_labels.tif")) > 0.95


def test_such_a_run_does_not_resume_with_other_labels():
    labels = rasters.read(FORMATS / "target_labels.tif")
    done = resume_run(rasters.write(Path("flipped.tif"), labels[..., ::-1], like=FORMATS / "target_labels.tif"))
    assert done.returncode == 2 and "another model" in done.stderr


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_each_version_resumes(version):
    assert "after sweep 2" in resume((FORMATS / f"checkpoint_v{version}.h5").read_bytes(), "out", version).stderr
    stored = info(FORMATS / f"posterior_v{version}.h5")
    assert stored["format_version"] == version
    assert summary(Path("out"))["elbo"] == pytest.approx(stored["elbo"], rel=1e-3 if version == 1 else 1e-5)


def test_a_setting_that_an_earlier_release_lacked_counts_as_its_default():
    done = resume((FORMATS / "checkpoint_v1.h5").read_bytes(), "out", 1, "--one-zone")
    assert done.returncode == 2 and "--one-zone was false and is now true" in done.stderr


def test_a_later_version_or_another_kind_of_file_is_refused(sim):
    shutil.copy(sim.model, "later.h5")
    with h5py.File("later.h5", "r+") as file:
        file.attrs["format_version"] = 99
    assert "later.h5: has format version 99" in refusal("info", "later.h5")
    assert "is a potters posterior, not a potters model" in refusal(
        "segment", "--model", sim.map / "posterior.h5", "--image", sim.target, "--out", "o"
    )


@pytest.mark.parametrize(
    "name, values",
    [
        ("b", [1.0, np.nan, 1.0]),
        ("m", np.zeros((3, 5))),
        ("pixels", [1, 0, 1]),
        ("gaussian_class", [0, 7]),
        ("C", None),
    ],
)
def test_an_edited_model_that_makes_no_sense_is_refused(name, values):
    shutil.copyfile(FORMATS / "model_v1.h5", "m.h5")
    with h5py.File("m.h5", "r+") as file:
        del file[name]
        if values is None:
            file.create_dataset(name, (10**6, 10**4), "f8", chunks=True)
        else:
            file[name] = values
    done = capped("info", "m.h5")
    assert done.returncode == 2 and "m.h5: is damaged" in done.stderr


@pytest.mark.parametrize("name", ["model_v1.h5", "model_v2.h5", pytest.param("model_v3.h5", marks=pytest.mark.slow)])
def test_a_damaged_model_is_refused_unless_only_padding_was_hit(name):
    intact = potters("info", FORMATS / name, "--json")
    refused = 0
    for damaged in mutations((FORMATS / name).read_bytes(), number := 12 if SANITIZED else 60):
        Path("m.h5").write_bytes(damaged)
        done = capped("info", "m.h5", "--json")
        assert done.stdout == intact or (done.returncode == 2 and "m.h5" in done.stderr), done.stderr
        refused += done.returncode == 2
    assert refused > 0.7 * number


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_damaged_checkpoint_is_refused_unless_only_padding_was_hit(version):
    original = (FORMATS / f"checkpoint_v{version}.h5").read_bytes()
    resume(original, "intact", version)
    for damaged in mutations(original, 6 if SANITIZED else 24):
        done = resume(damaged, "out", version)
        if done.returncode == 0:
            assert_same_bits("out", "intact")
        else:
            assert done.returncode == 2 and "checkpoint.h5" in done.stderr, done.stderr


def test_the_folder_of_a_finished_run_of_version_1_is_carried_on_whole():
    shutil.copytree(FORMATS / "finished_v1", "map")
    potters("report", "--run", "map")
    potters("publish", "--run", "map")
    assert all("73.8%" in Path("map", page).read_text() for page in ("report.html", "handover.html"))
    potters("sieve", "--run", "map", "--min-pixels", 1, "--out", "sieved")
    before, after = summary(Path("map")), summary(Path("sieved"))
    for old, new in zip(before.pop("classes"), after["classes"]):
        assert new == {**old, "hectares": pytest.approx(old["hectares"], rel=0.002)}
    assert {key: after[key] for key in before} == before

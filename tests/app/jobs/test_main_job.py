"""train, segment and run: the contract of their outputs, and their bits on any ranks."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal
from sklearn.metrics import adjusted_rand_score

from helpers import SANITIZED, assert_same_bits, attempt, classes_of, info, listed, refusal, segment, translate
from support import rasters
from support.program import potters, summary


def test_outputs_agree_with_each_other(sim):
    run = summary(sim.map)
    probabilities = rasters.read_scaled(sim.map / "probabilities.tif")
    codes = np.array([entry["code"] for entry in run["classes"]])
    ranked = np.sort(probabilities, axis=0)
    assert listed(run, "code", "new") == [(1, False), (2, False), (3, False), (4, False), (5, True)]
    assert np.array_equal(classes_of(sim.map), codes[probabilities.argmax(axis=0)])
    second = np.searchsorted(codes, rasters.read(sim.map / "second.tif"))
    assert np.array_equal(np.take_along_axis(probabilities, second[None], 0)[0], ranked[-2])
    assert np.array_equal(rasters.read_scaled(sim.map / "confidence.tif"), ranked[-1])
    assert np.allclose(probabilities.sum(axis=0), 1, atol=5e-4)
    entropy = -np.sum(probabilities * np.log(np.maximum(probabilities, 1e-9)), axis=0)
    assert np.allclose(rasters.read_scaled(sim.map / "entropy.tif"), entropy, atol=0.028)
    assert [entry["pixels"] for entry in run["classes"]] == [np.sum(classes_of(sim.map) == code) for code in codes]
    assert (run["valid_pixels"], run["converged"], len(run["elbo"])) == (150 * 110, True, run["sweeps"])
    assert {"read", "sweeps", "write"} <= run["seconds"].keys()

    with h5py.File(sim.map / "posterior.h5") as posterior:
        assert posterior.attrs["format_version"] == 2
        assert list(posterior["elbo"]) == run["elbo"]
        assert posterior["C"].shape == (len(posterior["b"]), 4, 4) and posterior["Lambda"].shape == (5, 5)
        assert np.isclose(np.sum(posterior["pi"]), 1)
        won = np.sum(posterior["b"][:] - posterior["prior_b"][:]) / posterior.attrs["likelihood_weight"]
        assert won == pytest.approx(run["valid_pixels"], rel=1e-4)  # Every pixel has updated the posterior.
    assert np.all(np.diff(run["elbo"]) > 0)
    assert run["expected_accuracy"] == pytest.approx(ranked[-1].mean(), abs=1e-3) and not run["needs_labels"]
    novelty = rasters.read_scaled(sim.map / "novelty.tif")
    assert novelty[classes_of(sim.map) == 5].mean() > 2 * novelty[classes_of(sim.map) < 5].mean()


def test_a_new_class_is_described_in_the_users_bands(sim):
    new = summary(sim.map)["classes"][-1]
    truth, image = rasters.read(sim.truth), rasters.read(sim.target)
    means = [image[:, truth == code].mean(axis=1) for code in range(1, 6)]
    assert np.allclose(new["spectrum"]["mean"], means[4], atol=1e-3)
    assert np.linalg.norm(means[new["nearest_known"]["code"] - 1] - means[4]) < 3.5 * 0.015
    assert new["hectares"] == pytest.approx(new["pixels"] / 100 / 0.9996**2)  # UTM's scale on its meridian.


def test_maps_are_cogs_on_the_targets_grid_with_colours_and_names(sim):
    rasters.write(Path("large.tif"), np.tile(rasters.read(sim.target), (6, 5)), sim.target)
    classes = gdal.Open(str(segment(sim.model, "large.tif") / "classes.tif"))
    target, band = gdal.Open("large.tif"), classes.GetRasterBand(1)
    assert classes.GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
    assert classes.GetGeoTransform() == target.GetGeoTransform() and classes.GetSpatialRef().IsSame(
        target.GetSpatialRef()
    )
    assert band.GetCategoryNames()[5] == band.GetMetadataItem("CLASS_5") == "new 1"
    assert len({band.GetColorTable().GetColorEntry(code) for code in range(6)}) == 6
    blocks = band.ReadAsArray().reshape(330, 2, 375, 2)
    assert np.all(np.sum(blocks == band.GetOverview(0).ReadAsArray()[:, None, :, None], axis=(1, 3)) >= 1)


@pytest.mark.parametrize("preset", ["robust", "published"])
@pytest.mark.slow
def test_bits_do_not_depend_on_ranks_threads_or_layout(sim, preset):
    image = rasters.read(sim.target)
    image[:, 30:90, 20:100] = image[:, ::7, ::5] = np.nan
    rasters.write(Path("holes.tif"), image, sim.target)

    def run(out, ranks, *options):
        potters(*sim.run(out, "holes.tif"), "--preset", preset, "--max-sweeps", 15, *options, ranks=ranks)
        return out

    run("one", 1, "--threads", 1, "--tile-size", 27)
    assert np.array_equal(classes_of("one") == 0, np.isnan(image[0]))
    shapes = [(2, ["--threads", 2]), (3, ["--layout", "parts"]), (1, ["--threads", 2]), (4, []), (7, [])]
    for ranks, options in shapes[:2] if SANITIZED else shapes:
        assert_same_bits("one", run("many", ranks, "--tile-size", 27, *options))
        assert Path("one/model.h5").read_bytes() == Path("many/model.h5").read_bytes()
        assert Path("many/classes.vrt").exists() == ("parts" in options)
    assert_same_bits(run("single_tile", 1), run("idle_ranks", 3))
    assert np.mean(classes_of("single_tile") != classes_of("one")) < 1e-3


@pytest.mark.slow
def test_sixteen_ranks_over_tcp_give_the_same_bits(sim):
    segment(sim.model, sim.target, "--tile-size", 24, out="one")
    transport = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "tcp,self", "OMPI_MCA_btl_tcp_if_include": "lo"}
    done = attempt(
        "segment",
        f"--model={sim.model}",
        f"--image={sim.target}",
        "--tile-size=24",
        "--out=many",
        ranks=16,
        env=transport,
    )
    assert done.returncode == 0, done.stderr
    assert_same_bits("one", "many")


def test_no_tolerance_means_exactly_so_many_full_sweeps(sim):
    run = summary(segment(sim.model, sim.target, "--tolerance", 0, "--max-sweeps", 9))
    assert (run["sweeps"], run["work_in_full_sweeps"], run["converged"]) == (9, 9, False)


def test_a_robust_model_holds_the_published_one(sim):
    potters(*sim.run("own"), "--preset", "published")
    assert_same_bits("own", segment(sim.model, sim.target, "--preset", "published"))
    assert "trained with --preset published" in refusal(
        "segment", "--model", "own/model.h5", "--image", sim.target, "--out", "o", "--preset", "robust"
    )


def test_the_spatial_term_helps_and_the_baseline_needs_no_labels(sim):
    def index(folder):
        return adjusted_rand_score(rasters.read(sim.truth).ravel(), classes_of(folder).ravel())

    scalar = segment(sim.model, sim.target, "--spatial", "scalar", out="scalar")
    assert len(np.unique(summary(scalar)["interactions"])) == 2
    alone = segment(sim.model, sim.target, "--spatial", "none")
    assert min(index(sim.map), index(scalar)) > 0.97 > 0.93 > index(alone)
    potters("segment", "--baseline", 5, "--image", sim.target, "--out", "baseline")
    assert index("baseline") > 0.95


def test_trust_sets_how_far_a_class_may_drift(sim):
    drifts = [
        entry.get("drift")
        for entry in summary(segment(sim.model, sim.target, "--trust", 1000, "--trust", "2=0.01"))["classes"]
    ]
    assert drifts[1] > 0.17 and max(drifts[0], *drifts[2:4]) < 0.01


@pytest.mark.parametrize("ranks", [1, 3])
def test_bad_input_gives_one_message_and_no_output(sim, ranks):
    translate(sim.target, "two.tif", "-b 1 -b 2")
    whole = translate(sim.target, "cut.tif", "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16").read_bytes()
    Path("cut.tif").write_bytes(whole[:-9000])  # Only the last rank's tiles.
    for image, cause in [("absent.tif", "No such file"), ("two.tif", "has 2 bands"), ("cut.tif", "truncated")]:
        message = refusal(*sim.run("out", image), "--tile-size", 16, "--preset", "published", ranks=ranks)
        assert image in message and cause in message
        assert not Path("out").exists()


def test_the_limits_work_and_what_is_past_them_is_refused():
    potters("simulate", "--out", "s", "--size", "96x96", "--bands", 64, "--classes", 3)
    potters("train", "--image", "s/external.tif", "--labels", "s/external_labels.tif", "--model", "m.h5")
    assert np.mean(classes_of(segment("m.h5", "s/target.tif")) == rasters.read(Path("s/target_labels.tif"))) > 0.9
    translate("s/external.tif", "one.tif", "-b 1")
    training = ["train", "--labels", "s/external_labels.tif", "--model", "m.h5", "--image", "s/external.tif"]
    assert "limit of 64" in refusal(*training, "one.tif", "--preset", "published")

    potters("simulate", "--out", "s", "--size", "96x96", "--bands", 3, "--classes", 255, "--separation", 8)
    if SANITIZED:  # Fitting 32,385 interactions would take over a minute, and labels that never touch skip that.
        labels = rasters.read(Path("s/external_labels.tif"))
        labels[::2] = labels[:, ::2] = 0
        rasters.write(Path("s/external_labels.tif"), labels, Path("one.tif"))
    potters(*training, "--preset", "published")
    assert len(info("m.h5")["classes"]) == 255
    out = segment("m.h5", "s/target.tif", "--new-classes", 0, "--max-sweeps", 3)
    assert np.mean(classes_of(out) == rasters.read(Path("s/target_labels.tif"))) > 0.9
    assert (out / "report.html").stat().st_size < 10e6
    assert "limit of 255" in refusal("segment", "--model", "m.h5", "--image", "s/target.tif", "--out", "o")
    rasters.write(
        Path("s/external_labels.tif"), np.arange(96 * 96, dtype=np.int16).reshape(96, 96) % 257, Path("one.tif")
    )
    assert "more than 255 classes" in refusal(*training)


def test_a_job_replaces_earlier_results_and_nothing_else(sim):
    Path("out").mkdir()
    Path("out/confusion.csv").write_text("mine")
    labels = translate(sim.labels, "out/classes.tif", "")
    assert "is an input" in refusal(*sim.run("out", labels=labels))
    assert "is an input" in refusal("train", "--image", sim.external, "--labels", labels, "--model", labels)
    segment(sim.model, sim.target, "--probabilities", "--checkpoint-every", 0)
    assert Path("out/confusion.csv").read_text() == "mine"
    potters("calibrate", "--run", "out", "--points", sim.truth)
    segment(sim.model, sim.external)
    assert not any(Path("out", name).exists() for name in ("probabilities.tif", "calibrated", "checkpoint.h5"))


def test_faulty_truth_does_not_cost_the_map(sim):
    message = refusal(
        "segment", "--model", sim.model, "--image", sim.target, "--out", "out", "--truth", sim.truth, "--recode", "9=1"
    )
    assert "the map is written, but not assessed" in message
    assert_same_bits("out", sim.map)


def test_tasks_that_are_not_one_mpi_job_are_refused(sim):
    assert "--mpi=pmix" in refusal("info", sim.model, env={"SLURM_STEP_NUM_TASKS": "4"})

"""--ancillary and --categorical."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import accuracy, assert_same_bits, classes_of, info, refusal, segment, times_read, translate, warnings_of
from support import knowledge, rasters
from support.program import potters, summary
from support.scoring import listed

ROWS, COLUMNS = 96, 160


class Hills:
    """Classes 1 and 2 look alike, and 2 has the high ground. The west is labelled, and the east is the target."""

    def __init__(self, folder, like):
        rows, columns = np.indices((ROWS, 2 * COLUMNS))
        self.heights = 500 + 200 * np.sin(columns / 9) * np.cos(rows / 7)
        self.truth = np.where((rows // 12 + columns // 20) % 4 == 0, 3, 1 + (self.heights > 500)).astype(np.uint8)
        spectra = np.random.default_rng(0).normal(100, 5, (3, *rows.shape)) + 40 * (self.truth == 3)
        self.whole = rasters.write(folder / "whole.tif", spectra.astype(np.float32), like)
        self.labels = rasters.write(folder / "labels.tif", self.truth, like, 0)
        self.dem = rasters.write(folder / "dem.tif", self.heights.astype(np.float32), like, -9999)
        self.west = translate(self.whole, folder / "west.tif", f"-srcwin 0 0 {COLUMNS} {ROWS}")
        self.east = translate(self.whole, folder / "east.tif", f"-srcwin {COLUMNS} 0 {COLUMNS} {ROWS}")
        self.east_truth = translate(self.labels, folder / "truth.tif", f"-srcwin {COLUMNS} 0 {COLUMNS} {ROWS}")
        self.model = self.train(folder / "model.h5", "--ancillary", self.dem)
        self.plain = segment(self.train(folder / "plain.h5"), self.east, out=folder / "plain")
        self.map = segment(self.model, self.east, "--ancillary", self.dem, out=folder / "map")

    def train(self, model, *options, ranks=1):
        potters("train", "--image", self.west, "--labels", self.labels, "--model", model, *options, ranks=ranks)
        return model

    def accuracy_with(self, *options):
        return accuracy(segment(self.train("m.h5", *options), self.east, *options), self.east_truth)

    def layer(self, name, values, nodata=None):
        return rasters.write(Path(name), values.astype(np.float32), self.whole, nodata)


@pytest.fixture(scope="module")
def hills(sim, tmp_path_factory):
    return Hills(tmp_path_factory.mktemp("hills"), sim.target)


def test_heights_tell_what_the_image_cannot_and_leave_the_fit_alone(hills):
    assert accuracy(hills.plain, hills.east_truth) < 0.7 and accuracy(hills.map, hills.east_truth) > 0.98
    plain, layered = summary(hills.plain), summary(hills.map)
    assert layered["expected_accuracy"] > 0.9
    assert layered["alignment"] == plain["alignment"]
    assert [entry["spectrum"] for entry in layered["classes"]] == [entry["spectrum"] for entry in plain["classes"]]
    assert layered["layers"][0]["weight"] > 0.5 and "Other layers" in (hills.map / "report.html").read_text()
    assert [info(path)["format_version"] for path in (hills.model, hills.model.with_name("plain.h5"))] == [3, 2]


@pytest.mark.parametrize("grid", ["-tr 30 30", "-tr 4 4", "-t_srs EPSG:4326"])
def test_a_layer_on_any_grid_leaves_the_maps_grid_as_it_is(hills, grid):
    gdal.Warp("other.tif", str(hills.dem), options=f"-r bilinear {grid}").FlushCache()
    assert accuracy(segment(hills.model, hills.east, "--ancillary", "other.tif"), hills.east_truth) > 0.96


def test_slope_follows_from_heights(hills):
    """Steep land has the same heights as the rest, and its teeth are so fine that it has the same spread too."""
    columns = np.indices(hills.truth.shape)[1]
    teeth = np.where(hills.truth == 2, columns // 2 % 2, columns % 2)
    assert hills.accuracy_with("--ancillary", hills.layer("teeth.tif", 100 * teeth)) > 0.95


def test_codes_have_no_order_and_a_void_or_a_new_one_says_nothing(hills):
    chance = np.random.default_rng(1)
    codes = 1000 * (2 * chance.integers(15, size=hills.truth.shape) + (hills.heights > 500))
    assert hills.accuracy_with("--categorical", hills.layer("soil.tif", codes)) > 0.98
    codes = np.where(np.indices(codes.shape)[1] % 7 == 0, np.nan, codes + 1)
    unknown = segment("m.h5", hills.east, "--categorical", hills.layer("soil.tif", codes))
    assert np.mean(classes_of(unknown) == classes_of(hills.plain)) > 0.999


def test_a_void_is_mapped_as_without_the_layer_and_a_cloud_not_at_all(hills):
    holed = hills.layer("dem.tif", np.where(np.indices(hills.truth.shape)[0] < 60, -9999, hills.heights), -9999)
    plain = segment(hills.model.with_name("plain.h5"), hills.east, "--spatial=none", out="plain")
    arguments = "segment", "--model", hills.model, "--ancillary", holed, "--spatial=none", "--out", "out", "--image"
    assert "dem.tif: has data on only 38%" in warnings_of(*arguments, hills.east)
    assert np.mean((classes_of("out") == classes_of(plain))[:60]) > 0.999
    assert np.mean((classes_of("out") == rasters.read(hills.east_truth))[62:]) > 0.97
    cloudy = rasters.read(hills.east)
    cloudy[:, 70:, :40] = np.nan
    potters(*arguments, rasters.write(Path("cloudy.tif"), cloudy, hills.east))
    assert np.array_equal(classes_of("out") == 0, np.isnan(cloudy[0]))


def test_a_layer_that_tells_nothing_gets_no_weight(hills):
    rows, columns = np.indices(hills.truth.shape)
    waves = hills.layer("waves.tif", np.sin(rows / 31 + columns / 47))
    real, idle = info(hills.train("m.h5", "--ancillary", hills.dem, waves))["layers"]
    assert real["weight"] > 0.5 and idle["weight"] < 0.1


def test_files_side_by_side_are_one_layer(hills):
    halves = [translate(hills.dem, f"{x}.tif", f"-srcwin {x} 0 {COLUMNS} {ROWS}") for x in (0, COLUMNS)]
    assert hills.accuracy_with("--ancillary", *halves) > 0.98 and len(info("m.h5")["layers"]) == 1


def test_the_targets_labels_teach_a_layer_that_the_model_lacks(hills):
    truth = rasters.read(hills.east_truth)
    survey = rasters.write(Path("survey.tif"), truth * (np.indices(truth.shape) % 4 == 0).all(axis=0), hills.east, 0)
    out = segment(hills.model.with_name("plain.h5"), hills.east, "--ancillary", hills.dem, "--target-labels", survey)
    assert accuracy(out, hills.east_truth) > 0.97 and summary(out)["target_labels"]["held_out_accuracy"] > 0.9
    assert summary(out)["layers"][0]["weight"] is None and summary(out)["layers"][0]["own_weight"] > 0.5


def test_the_same_bits_on_any_ranks(hills):
    options = ["--ancillary", hills.dem, "--categorical", hills.layer("soil.tif", hills.heights // 50)]
    sparse = rasters.read(hills.east_truth) * (np.indices((ROWS, COLUMNS)) % 9 == 0).all(axis=0)
    own = "--target-labels", rasters.write(Path("survey.tif"), sparse, hills.east, 0), "--tile-size", 32
    for ranks in (1, 3):
        segment(hills.train("m.h5", *options, ranks=ranks), hills.east, *options, *own, out=f"{ranks}", ranks=ranks)
    assert_same_bits("1", "3")
    assert summary(Path("3"))["layers"][0]["own_weight"] > 0


def test_a_model_knows_its_layers_in_any_order_and_names_one_that_is_missing(hills):
    flat = hills.layer("rain.tif", np.indices(hills.truth.shape)[0])
    model = hills.train("m.h5", "--ancillary", flat, hills.dem)
    assert accuracy(segment(model, hills.east, "--ancillary", hills.dem, flat), hills.east_truth) > 0.97
    for command in ("segment", "trust", "plan"):
        message = refusal(command, "--model", model, "--image", hills.east, "--ancillary", hills.dem, "--out", "no")
        assert 'm.h5: was trained with a layer that is missing here: "rain" (--ancillary, 1 band)' in message


def test_bad_layers_are_refused_by_name(hills):
    far = translate(hills.dem, "far.tif", "-a_ullr 600000 6000960 603200 6000000")
    mapping = "segment", "--model", hills.model, "--image", hills.east, "--out", "out", "--ancillary"
    training = "train", "--image", hills.west, "--labels", hills.labels, "--model", "m.h5"
    assert "far.tif: does not overlap" in refusal(*mapping, far, ranks=2)
    assert "far.tif: has no data at any label" in refusal(*training, "--ancillary", far, ranks=2)
    assert "dem.tif: has 3 band(s)" in refusal(*mapping, shutil.copy(hills.whole, "dem.tif"))
    assert "whole.tif: is none of the layers" in refusal(*mapping, hills.dem, hills.whole)
    assert "a measure goes to --ancillary" in refusal(*training, "--categorical", hills.dem)
    assert "need --preset robust" in refusal(*training, "--ancillary", hills.dem, "--preset", "published")


def test_a_checkpoint_knows_what_the_layer_held(hills):
    arguments = ["segment", "--model", hills.model, "--image", hills.east, "--out", "out", "--resume"]
    arguments += ["--checkpoint-every", 0, "--tolerance", 0, "--ancillary"]
    potters(*arguments, hills.dem, "--max-sweeps", 2)
    potters(*arguments, shutil.copy(hills.dem, "dem.tif"), "--max-sweeps", 3)
    assert "the content of the other layers" in refusal(*arguments, hills.layer("dem.tif", hills.heights + 1))


@pytest.mark.release
def test_a_layer_is_read_once(sim, hills):
    image = rasters.write(Path("large.tif"), np.tile(rasters.read(hills.east), (22, 14)), sim.target)
    rasters.write(Path("tiled.tif"), np.random.default_rng(0).random((2112, 2240), np.float32), sim.target)
    translate("tiled.tif", "dem.tif", "-co COMPRESS=DEFLATE")
    arguments = "segment", "--model", hills.model, "--image", image, "--ancillary", "dem.tif", "--out", "out"
    assert times_read("dem.tif", *arguments) < 1.2


@pytest.mark.release
def test_real_heights_and_radar_help(data, tmp_path):
    rows = [row for row in listed("layers") if "radar" in row["layers"]]
    gains = [np.diff(knowledge.layers_trial(row, tmp_path, with_peer=False)) for row in rows]
    assert np.mean(gains) > 1.7 and np.min(gains) > 0

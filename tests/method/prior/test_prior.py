"""Updating an earlier map, and what changed."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr

from helpers import Inputs, assert_same_bits, box, classes_of, refusal, segment, translate, warnings_of, write_features
from support import rasters
from support.program import potters, summary

PATCH = np.s_[30:70, 40:90]


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Two years of one place, in which a patch changes. The classes overlap too much to be mapped well afresh."""
    folder = tmp_path_factory.mktemp("years")
    potters("simulate", "--out", folder, "--size", "200x160", "--classes", 4, "--separation", 1.5, "--seed", 3)
    years = Inputs(folder)
    image, truth = rasters.read(years.target), rasters.read(years.truth)
    years.changed = np.zeros(truth.shape, bool)
    years.changed[PATCH] = True
    years.old = np.where(years.changed, truth[::-1, ::-1], truth)
    then = np.where(years.changed, image[:, ::-1, ::-1], image)
    haze = np.random.default_rng(0).normal(0.3, 0.1, image.shape) * image.std()
    years.before = rasters.write(folder / "before.tif", (0.8 * then + haze).astype(np.float32), years.target)
    years.prior = rasters.write(folder / "prior.tif", years.old, years.target, nodata=0)
    years.new = truth
    potters("run", "--target", years.target, "--prior", years.prior, "--prior-image", years.before, "--out", years.map)
    return years


def change_of(folder):
    return rasters.read_scaled(Path(folder) / "change.tif")


def share_right(folder, years, where=...):
    return np.mean((classes_of(folder) == years.new)[where])


def rows_of(path):
    return list(csv.DictReader(open(path, encoding="utf-8-sig")))


def test_a_class_stays_unless_the_imagery_shows_change(years):
    assert np.mean((change_of(years.map) > 0.5) == years.changed) > 0.98
    assert np.mean((classes_of(years.map) == years.old)[~years.changed]) > 0.99
    assert share_right(years.map, years, years.changed) > 0.8
    assert (years.map / "change.qml").exists() and "prior map and the new" in (years.map / "report.html").read_text()


def test_a_pixel_of_misregistration_is_no_change(years):
    moved = rasters.write(Path("moved.tif"), np.roll(rasters.read(years.before), 1, axis=2), years.target)
    out = segment(years.model, years.target, "--prior", years.prior, "--prior-image", moved)
    assert np.mean(change_of(out)[~years.changed] > 0.5) < 0.03


def test_a_masked_cloud_is_no_change(years):
    cloudy = rasters.read(years.before)
    cloudy[:, 100:140, 20:120] = np.nan
    image = rasters.write(Path("cloudy.tif"), cloudy, years.target)
    out = segment(years.model, years.target, "--prior", years.prior, "--prior-image", image)
    assert change_of(out)[100:140, 20:120].max() < 0.5


def test_without_the_earlier_image_errors_are_mended_and_not_called_change(years):
    said = warnings_of("run", "--target", years.target, "--prior", years.prior, "--out", "o")
    assert "change cannot be told from the prior map's errors" in said
    assert share_right("o", years) > np.mean(years.old == years.new) + 0.02


def test_trust_overrides_the_estimate(years):
    out = segment(years.model, years.target, "--prior", years.prior, "--trust", 1e9)
    assert np.mean(classes_of(out) == years.old) > 0.97


def test_a_prior_may_be_coarse_in_another_crs_and_cover_only_part(years):
    half = translate(years.prior, "half.tif", "-srcwin 100 0 100 160")
    gdal.Warp("coarse.tif", str(half), dstSRS="EPSG:4326", width=40, height=60).FlushCache()
    out = segment(years.model, years.target, "--prior", "coarse.tif")
    plain = segment(years.model, years.target, out="plain")
    stored = rasters.read(out / "change.tif")
    assert (stored[:, :95] == 65535).all() and (stored[5:-5, 105:-5] != 65535).all()
    assert share_right(out, years, np.s_[:, 100:]) >= share_right(plain, years, np.s_[:, 100:]) - 0.005


def test_polygons_serve_as_their_raster_does(years):
    potters("polygons", "--run", years.map, "--out", "p.gpkg")
    copy = rasters.write(Path("copy.tif"), classes_of(years.map), years.target, nodata=0)
    shapes = segment(years.model, years.target, "--prior", "p.gpkg", "--prior-field", "code", out="shapes")
    assert_same_bits(shapes, segment(years.model, years.target, "--prior", copy))


def test_a_runs_confidence_comes_with_it(years):
    copy = rasters.write(Path("copy.tif"), classes_of(years.map), years.target, nodata=0)
    later = ["--prior-image", years.target, "--prior"]
    bare, whole = (segment(years.model, years.target, *later, p, out=o) for p, o in ((copy, "a"), (years.map, "b")))
    assert summary(whole)["expected_accuracy"] < summary(bare)["expected_accuracy"] - 0.01


def test_a_prior_class_may_stand_for_several(years):
    Path("fine.csv").write_text("code,name,superclass\n1,Oak,Forest\n2,Pine,Forest\n3,Crops,\n4,Town,\n")
    Path("coarse.csv").write_text("code,name\n7,Forest\n8,Crops\n9,Town\n")
    prior = rasters.write(Path("p.tif"), np.array([0, 7, 7, 8, 9], np.uint8)[years.new], years.target, nodata=0)
    potters(*years.run("o"), "--legend", "fine.csv", "--prior", prior, "--prior-legend", "coarse.csv")
    assert np.mean(np.isin(classes_of("o"), (1, 2)) == (years.new <= 2)) > 0.99 and share_right("o", years) > 0.9
    stayed = {row["to"] for row in rows_of("o/transitions.csv") if row["from"] == "Forest" and row["changed"] == "0"}
    assert stayed == {"Oak", "Pine"}


def test_land_that_fits_no_class_still_becomes_a_new_one(sim):
    truth = rasters.read(sim.truth)
    out = segment(sim.model, sim.target, "--prior", rasters.write(Path("p.tif"), truth.clip(None, 4), sim.target, 0))
    assert np.mean(classes_of(out)[truth == 5] == 5) > 0.9


def test_a_shuffled_prior_costs_little_and_is_warned_of(years):
    shuffled = rasters.write(Path("s.tif"), np.roll(years.new, (71, 93), (0, 1)), years.target, nodata=0)
    potters(*years.run("plain"))
    assert "says little of this image" in warnings_of(*years.run("o"), "--prior", shuffled)
    assert share_right("o", years) > share_right("plain", years) - 0.01


def test_a_prior_that_holds_nowhere_is_dropped_with_its_image(years):
    wrong = rasters.write(Path("wrong.tif"), years.new % 4 + 1, years.target, 0)
    words = "--image", years.target, "--prior", wrong, "--prior-image", years.before, "--out", "out"
    assert "has no say" in warnings_of("segment", "--model", years.model, *words)
    assert share_right("out", years) > share_right(segment(years.model, years.target, out="alone"), years) - 0.01


def test_labels_from_the_field_overrule_an_earlier_image(years):
    old, mended = years.old.copy(), np.zeros_like(years.old)
    old[100:150, 120:180] = old[100:150, 120:180] % 4 + 1
    mended[110:140, 130:170] = years.new[110:140, 130:170]
    prior, labels = (rasters.write(Path(f"{n}.tif"), codes, years.target, 0) for n, codes in enumerate((old, mended)))
    out = segment(years.model, years.target, "--prior", prior, "--prior-image", years.before, "--target-labels", labels)
    assert share_right(out, years, mended > 0) > 0.95


def test_an_earlier_image_of_another_place_is_not_used(years):
    wrong = rasters.write(Path("wrong.tif"), rasters.read(years.before)[:, ::-1].copy(), years.target)
    words = "--image", years.target, "--prior", years.prior, "--prior-image", wrong, "--out", "out"
    assert "wrong.tif: predicts next to nothing" in warnings_of("segment", "--model", years.model, *words)


def test_the_rest_of_a_priors_file_makes_no_difference(years):
    size = {"xRes": 1 / 1200, "yRes": 1 / 1200}
    gdal.Warp("near.tif", str(years.prior), dstSRS="EPSG:4326", targetAlignedPixels=True, **size).FlushCache()
    gdal.BuildVRT("all.vrt", ["near.tif"], outputBounds=(-20, -40, 180, 80), **size).FlushCache()
    maps = [classes_of(segment(years.model, years.target, "--prior", prior)) for prior in ("near.tif", "all.vrt")]
    assert np.array_equal(*maps)


def test_ranks_and_a_resumption_change_no_bit(years):
    options = ["--prior", years.prior, "--prior-image", years.before, "--tile-size", 32, "--tolerance", 0]
    one = segment(years.model, years.target, *options, "--max-sweeps", 4, out="one")
    segment(years.model, years.target, *options, "--max-sweeps", 2, "--checkpoint-every", 0, ranks=2)
    resumed = segment(years.model, years.target, *options, "--max-sweeps", 4, "--resume", ranks=3)
    assert_same_bits(one, resumed)
    assert all((one / name).read_bytes() == (resumed / name).read_bytes() for name in ("change.tif", "transitions.csv"))
    words = ["segment", "--model", years.model, "--image", years.target, "--out", "again", "--checkpoint-every", 0]
    potters(*words, "--prior", years.prior)
    assert "--prior" in refusal(*words, "--resume", "--prior", years.truth)


def test_transitions_count_every_pair_in_all_and_by_region(years):
    mapped = classes_of(years.map)
    write_features("r.gpkg", [(box(0, 0, 60, 160), {"name": "West"})])
    potters("areas", "--run", years.map, "--regions", "r.gpkg", "--transitions", "--out", "west.csv")
    for path, columns in ((years.map / "transitions.csv", 200), ("west.csv", 60)):
        pairs, pixels = np.unique(
            np.c_[years.old[:, :columns].ravel(), mapped[:, :columns].ravel()], False, False, True, 0
        )
        listed = [[int(row[key]) for key in ("from_code", "to_code", "pixels")] for row in rows_of(path)]
        assert listed == np.c_[pairs, pixels].tolist()


def test_a_plan_hands_the_prior_on(years):
    words = ["--model", years.model, "--image", years.target, "--prior", years.prior, "--prior-image", years.before]
    potters("plan", *words, "--hours", 2, "--out", "map", "--script", "job.sbatch")
    assert str(years.prior) in Path("job.sbatch").read_text() and str(years.before) in Path("job.sbatch").read_text()


@pytest.mark.slow
@pytest.mark.release
def test_intervals_of_gain_and_loss_cover_the_truth_95_times_in_100(years):
    moved = years.old != years.new
    true = {
        m: np.bincount(codes[moved], minlength=5)[1:] / 100 for m, codes in (("gain", years.new), ("loss", years.old))
    }
    covered, errors = [], []
    for seed in range(40):
        potters("suggest", "--run", years.map, "--by-change", "--count", 300, "--seed", seed, "--out", f"{seed}.gpkg")
        dataset = ogr.Open(f"{seed}.gpkg")
        places = [feature.geometry().GetPoint_2D() for feature in dataset.GetLayer()]
        pixels = [(int((6_300_000 - y) // 10), int((x - 500_000) // 10)) for x, y in places]
        rows = [f"{x},{y},{years.new[pixel]},{years.old[pixel]}\n" for (x, y), pixel in zip(places, pixels)]
        Path("t.csv").write_text("x,y,class,was\n" + "".join(rows))
        truth = ["--truth", "t.csv", "--label-field", "class"]
        potters("areas", "--run", years.map, *truth, "--earlier-field", "was", "--out", "a.csv")
        for measure, hectares in true.items():
            for row, own in zip(rows_of("a.csv"), hectares):
                margin = float(row[f"{measure}_margin_hectares"])
                covered.append(abs(float(row[f"estimated_{measure}_hectares"]) - own) <= margin)
        assessed = json.loads(potters("assess", "--map", years.map / "classes.tif", *truth, "--json"))
        errors.append(assessed["stratified"]["overall_accuracy"]["value"] - share_right(years.map, years))
    assert np.mean(covered) >= 0.95 and abs(np.mean(errors)) < 0.005

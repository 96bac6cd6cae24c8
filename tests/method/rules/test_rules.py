"""--fix and --forbid, in a run and in all that is made from it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import assert_same_bits, box, classes_of, point, refusal, segment, warnings_of, write_features
from support import rasters
from support.program import potters, summary


class Ruled:
    """Class 2 is fixed in a box and on a speck, and class 1 forbidden from the row 60 down."""

    def __init__(self, folder, sim):
        rows, columns = np.indices(classes_of(sim.map).shape)
        self.heights = rasters.write(folder / "heights.tif", 10 * rows.astype(np.int16), sim.target)
        self.lakes = write_features(folder / "lakes.gpkg", [(box(20, 10, 50, 30), {}), (box(100, 20, 1, 1), {})])
        self.fixed = (rows >= 10) & (rows < 40) & (columns >= 20) & (columns < 70) | (rows == 20) & (columns == 100)
        self.forbidden = rows >= 60
        self.options = ["--forbid", f"1={self.heights}:600..", "--fix", f"2={self.lakes}"]
        self.map = segment(sim.model, sim.target, *self.options, "--probabilities", out=folder / "map")

    def assert_holds(self, folder, fixed=2, forbidden=1):
        folder = Path(folder)
        classes, second = classes_of(folder), rasters.read_with_gaps(folder / "second.tif").reshape(self.fixed.shape)
        assert (classes[self.fixed] == fixed).all() and np.array_equal(np.isnan(second), self.fixed)
        assert (classes[self.forbidden] != forbidden).all() and (second[self.forbidden] != forbidden).all()
        assert (rasters.read(folder / "confidence.tif")[self.fixed] == 10_000).all()
        codes = [entry["code"] for entry in summary(folder)["classes"]]
        for name in {"probabilities.tif", "sets.tif"} & {path.name for path in folder.iterdir()}:
            bands = rasters.read(folder / name)
            assert not bands[codes.index(forbidden)][self.forbidden].any()
            assert not np.delete(bands, codes.index(fixed), axis=0)[:, self.fixed].any()
        if (folder / "probabilities.tif").exists():
            assert rasters.read_scaled(folder / "probabilities.tif").sum(axis=0) == pytest.approx(1, abs=1e-3)


@pytest.fixture(scope="module")
def ruled(sim, tmp_path_factory):
    return Ruled(tmp_path_factory.mktemp("ruled"), sim)


def test_rules_hold_and_say_what_they_decided(sim, ruled):
    ruled.assert_holds(ruled.map)
    free, decided = classes_of(sim.map), rasters.read(ruled.map / "rules.tif")
    assert np.array_equal(decided == 1, ruled.fixed) and not decided[~ruled.fixed & ~ruled.forbidden].any()
    assert (free[ruled.forbidden] == 1).sum() > 500 and np.mean(((decided == 2) == (free == 1))[ruled.forbidden]) > 0.98
    fix, forbid = summary(ruled.map)["rules"]
    assert (fix["pixels"], forbid["pixels"]) == (ruled.fixed.sum(), ruled.forbidden.sum())
    assert forbid["overruled_pixels"] == (decided == 2).sum()
    assert fix["overruled_pixels"] == pytest.approx((free[ruled.fixed] != 2).sum(), rel=0.03)
    assert "2: --forbid 1=" in (ruled.map / "report.html").read_text()


def test_the_lattice_carries_a_rule_to_its_neighbours(sim):
    """The evidence leans to class 1 everywhere, and every second row is fixed."""
    leaning = np.stack([np.full((40, 40), 0.55), np.full((40, 40), 0.45)]).astype(np.float32)
    rasters.write(Path("p.tif"), leaning, sim.target)
    rasters.write(Path("rows.tif"), (np.indices((40, 40))[0] % 2).astype(np.uint8), sim.target)
    potters("smooth", "--input", "p.tif", "--out", "free")
    potters("smooth", "--input", "p.tif", "--fix", "2=rows.tif", "--out", "out")
    assert (classes_of("free") == 1).all() and (classes_of("out")[1:] == 2).all()


def test_no_pull_of_the_neighbours_breaks_one(sim, ruled):
    reading = "--input", sim.map / "probabilities.tif"
    potters("smooth", *reading, "--lambda", -100, "--raw-probabilities", *ruled.options, "--out", "out")
    ruled.assert_holds("out")


def test_they_outweigh_labels_and_a_prior_with_the_same_bits_on_any_ranks(sim, ruled):
    sparse = rasters.read(sim.truth) * (np.indices(ruled.fixed.shape) % 9 == 0).all(axis=0)
    survey = rasters.write(Path("survey.tif"), sparse, sim.target, 0)
    known = "--target-labels", survey, "--prior", sim.map, "--tile-size", 32
    for ranks in (1, 3):
        segment(sim.model, sim.target, *known, *ruled.options, out=f"{ranks}", ranks=ranks)
    ruled.assert_holds("3")
    assert_same_bits("1", "3")
    assert summary(Path("1"))["rules"] == summary(Path("3"))["rules"]


def test_they_hold_through_calibrate_and_relabel(sim, ruled):
    truth = rasters.read(sim.truth)
    places = np.random.default_rng(0).integers((150, 110), size=(150, 2))
    write_features("points.gpkg", [(point(x, y), {"class": int(truth[y, x])}) for x, y in places])
    potters("calibrate", "--run", ruled.map, "--points", "points.gpkg", "--coverage", 0.999, "--out", "calibrated")
    ruled.assert_holds("calibrated")
    assert np.array_equal(rasters.read(Path("calibrated/rules.tif")), rasters.read(ruled.map / "rules.tif"))
    potters("calibrate", "--run", sim.map, "--points", "points.gpkg", "--out", "calibrated")
    assert not {"rules.tif", "allowed_classes.tif"} & {path.name for path in Path("calibrated").iterdir()}
    potters("relabel", "--run", ruled.map, "--recode", "2=3", "--out", "merged")
    ruled.assert_holds("merged", fixed=3)


def test_they_hold_through_sieve_with_no_probabilities(sim, ruled):
    segment(sim.model, sim.target, *ruled.options)
    potters("sieve", "--run", "out", "--min-pixels", 400, "--out", "sieved", ranks=2)
    potters("relabel", "--run", "sieved", "--recode", "3=4")
    ruled.assert_holds("sieved")
    assert np.mean(classes_of("sieved") != classes_of("out")) > 0.01


def test_a_years_rules_hold_through_a_series_against_all_other_years(sim, ruled):
    years = "--input", sim.map, ruled.map, sim.map, ruled.map, "--names", "a", "b", "c", "d"
    potters("series", *years, "--forbid-transition", "2=*", "--probabilities", "--out", "years")
    ruled.assert_holds("years/b")
    ruled.assert_holds("years/d")
    assert not Path("years/a/allowed_classes.tif").exists()


@pytest.mark.parametrize("text, rows", [("", (1, 110)), (":..25", (0, 3)), (":20..40", (2, 5)), (":-5..0.5", (0, 1))])
def test_ranges_hold_their_ends(sim, ruled, text, rows):
    out = segment(sim.model, sim.target, "--fix", f"3={ruled.heights}{text}")
    assert np.array_equal(np.flatnonzero(rasters.read(out / "rules.tif")[:, 0]), np.arange(*rows))


def test_a_superclass_stands_for_its_members_and_a_raster_may_have_any_grid(sim, ruled):
    Path("legend.csv").write_text("code,name,superclass\n1,Oak,Wood\n2,Pine,Wood\n3,<b>Lake,\n4,Town,\n")
    gdal.Warp("degrees.tif", str(ruled.heights), options="-t_srs EPSG:4326 -dstnodata -1").FlushCache()
    rules = (
        "--fix",
        "wood=degrees.tif:..300",
        "--forbid",
        "Wood=degrees.tif:600..",
        "--forbid",
        "<b>Lake=degrees.tif:900..",
    )
    potters(*sim.run("out"), "--legend", "legend.csv", *rules)
    wood = np.isin(classes_of("out"), (1, 2))[:, 2:-2]
    assert wood[2:29].all() and not wood[62:-2].any() and len(np.unique(classes_of("out")[2:29, 2:-2])) == 2
    assert "<b>Lake" not in Path("out/report.html").read_text()


def test_contradictions_name_the_rules_and_a_place(sim, ruled):
    mapping = "segment", "--model", sim.model, "--image", sim.target, "--out", "out", "--tile-size", 32, *ruled.options
    message = refusal(*mapping, "--fix", f"3={ruled.heights}:390..400", ranks=3)
    assert f"rule 1 (--fix 2={ruled.lakes}) and rule 2 (--fix 3={ruled.heights}:390..400): contradict" in message
    assert "row 39 (x 500" in message and "y 6299605)" in message
    assert "and rule 3 (--forbid 2=" in refusal(*mapping, "--forbid", f"2={ruled.lakes}")
    message = refusal(*mapping, *(f"--forbid={code}={ruled.heights}:1000.." for code in (2, 3, 4)))
    assert message.count("rule ") == 4 and re.search(r"leave no class at column \d+, row 100 ", message)
    assert not Path("out/classes.tif").exists()


def test_bad_rules_are_refused(sim, ruled):
    mapping = "segment", "--model", sim.model, "--image", sim.target, "--out", "out", "--fix"
    for rule, cause in (
        (ruled.lakes, "is neither CLASS=FILE"),
        (f"Sea={ruled.lakes}", "Sea"),
        ("2=absent.gpkg", "absent.gpkg"),
        (f"2={ruled.lakes}:1..2", "a range is for a raster"),
        (f"2={ruled.heights}:9..2", "the range 9..2 is empty"),
        (f"2={ruled.heights}:low..", "is not a range"),
        (f"2={sim.target}", "a rule takes one"),
    ):
        assert cause in refusal(*mapping, rule)
    assert "need --preset robust" in refusal(*mapping, f"2={ruled.lakes}", "--preset", "published")
    assert "holds on no valid pixel" in warnings_of(*mapping, f"2={ruled.heights}:5000..")


def test_a_run_is_repeated_from_anywhere_and_resumed_only_with_its_rules(sim, ruled, monkeypatch):
    shutil.copy(ruled.heights, "h.tif")
    mapping = ["segment", "--model", sim.model, "--image", sim.target, "--out", "out", "--checkpoint-every", 0]
    potters(*mapping, "--forbid", "1=h.tif:600..")
    assert "--forbid was 1 file(s) and is now none" in refusal(*mapping, "--resume")
    for other in ("1=h.tif:700..", "2=h.tif:600.."):
        assert "the content of --fix and --forbid" in refusal(*mapping, "--resume", "--forbid", other)
    monkeypatch.chdir("out")
    potters("segment", "--config", "settings.toml", "--out", "again")
    assert_same_bits(".", "again")


def test_a_users_own_rules_tif_is_never_lost(sim, ruled):
    Path("out").mkdir()
    own = Path(shutil.copy(ruled.heights, "out/rules.tif"))
    mapping = "segment", "--model", sim.model, "--image", sim.target, "--out", "out"
    potters(*mapping)
    assert "is an input" in refusal(*mapping, "--fix", f"2={own}:..50")
    assert own.read_bytes() == ruled.heights.read_bytes()
    potters(*mapping, *ruled.options)
    potters(*mapping)
    assert not own.exists() and not Path("out/allowed_classes.tif").exists()

"""`potters series` on small made-up maps, whose right answers are known."""

import csv
import itertools
import json
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from browser import Page, Printed, chromium
from helpers import SANITIZED, attempt, box, classes_of, peak_of, point, refusal, translate, warnings_of, write_features
from support import rasters
from support.program import POTTERS, potters, summary

YEARS = ["2020", "2021", "2022", "2023", "2024"]
LASTING, PASSING, CLOUD = np.s_[10:30, 10:30], np.s_[50:70, 10:30], np.s_[40:60, 90:120]


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def maps_in(out, names=YEARS):
    return np.array([classes_of(Path(out, name)) for name in names])


@pytest.fixture
def truth():
    """Wood and grass. In 2022 some wood becomes water."""
    years = np.ones((5, 110, 150), np.uint8)
    years[:, :, 75:] = 2
    years[2:, 10:30, 10:30] = 3
    return years


@pytest.fixture
def plain(sim, truth):
    """The arguments for plain maps of that. That of 2021 has a patch wrong, and that of 2023 a cloud."""
    given = truth.copy()
    given[1][PASSING], given[3][CLOUD] = 2, 0
    Path("legend.csv").write_text("code,name,superclass\n1,Wood,Land\n2,Grass,Land\n3,Water,Water\n")
    paths = [rasters.write(Path(f"{name}.tif"), own, sim.target, nodata=0) for name, own in zip(YEARS, given)]
    return ["series", "--legend", "legend.csv", "--input", *paths]


def test_an_error_goes_a_change_stays_and_a_cloud_is_filled_and_marked(plain, truth):
    potters(*plain, "--out", "out")
    assert np.array_equal(maps_in("out"), truth)
    assert np.array_equal(rasters.read("out/last_change.tif"), 2022 * (truth[4] == 3).astype(int))
    assert np.array_equal(rasters.read("out/changes.tif"), truth[4] == 3)
    filled = [rasters.read(f"out/{year}/filled.tif") for year in YEARS]
    assert [own.sum() for own in filled] == [0, 0, 0, 600, 0] and filled[3][CLOUD].all()
    change = rasters.read_scaled("out/2022/change.tif")
    assert change[LASTING].min() > 0.8 and change[truth[2] != 3].mean() < 0.05
    assert not Path("out/2020/change.tif").exists() and not list(Path("out").glob(".*"))
    water = [row for row in table("out/areas.csv") if row["class"] == "Water"]
    assert [(row["year"], round(float(row["hectares"]))) for row in water] == list(zip(YEARS, [0, 0, 4, 4, 4]))
    changed = [row for row in table("out/transitions.csv") if row["changed"] == "1"]
    assert [[row[key] for key in ("from_year", "to_year", "from", "to", "pixels")] for row in changed] == [
        ["2021", "2022", "Wood", "Water", "400"]
    ]


@pytest.mark.parametrize("forbidden", [[], [(0, 1), (2, 0), (2, 1)]])
def test_the_classes_are_those_of_a_sum_over_all_histories(sim, forbidden):
    """Each pixel has one of the histories that plain maps of three classes, with clouds, can have in four years."""
    given = np.array(list(itertools.product(range(4), repeat=4))[1:], np.uint8).T
    paths = [rasters.write(Path(f"{year}.tif"), given[year].reshape(15, 17), sim.target, nodata=0) for year in range(4)]
    rules = [f"--forbid-transition={before + 1}={after + 1}" for before, after in forbidden]
    potters("series", "--input", *paths, "--out", "out", *rules)
    made = maps_in("out", "0123").reshape(4, -1) - 1

    draws = np.full((3, 3), 1 / 3)
    for before, after in forbidden:
        draws[before, after], draws[before, before] = 0, draws[before, before] + 1 / 3
    histories = np.array(list(itertools.product(range(3), repeat=4)))
    weights = np.ones((len(histories), given.shape[1]))
    for year, own in enumerate(histories.T):
        weights *= np.where(own[:, None] + 1 == given[year], 0.8, 0.1) + 0.05 / 3
        if year:
            chance, before = np.where((given[year] > 0) & given[:year].any(axis=0), 0.3, 0.01), histories[:, year - 1]
            weights *= (1 - chance) * (before == own)[:, None] + chance * draws[before, own][:, None]
    shares = np.array([[weights[own == k].sum(axis=0) for k in range(3)] for own in histories.T]) / weights.sum(axis=0)
    best = np.take_along_axis(shares, made[:, None], 1)[:, 0] > shares.max(axis=1) * 0.92
    # Ruling out what cannot become the next year's class overrules a few.
    assert best[-1].all() and best.mean() > (0.98 if forbidden else 0.9999)
    assert not any(np.any((made[:-1] == before) & (made[1:] == after)) for before, after in forbidden)
    if not forbidden:
        stays = weights[histories[:, 1] == histories[:, 2]].sum(axis=0) / weights.sum(axis=0)
        assert np.allclose(rasters.read_scaled("out/2/change.tif").ravel(), 1 - stays, atol=0.025)


def test_a_superclass_or_a_star_forbids_many_transitions(plain):
    for rule in ("Land=Water", "*=Water", "wood=*"):
        potters(*plain, "--out", "out", "--forbid-transition", rule, "--write", "classes")
        changed = [(row["from"], row["to"]) for row in table("out/transitions.csv") if row["changed"] == "1"]
        assert changed == [("Grass", "Water")] * (rule == "wood=*")
    assert "1 Wood, 2 Grass, 3 Water" in refusal(*plain, "--out", "out", "--forbid-transition", "Wood=Sea")


def test_legends_meet_by_name_and_grids_may_differ(sim, plain, truth):
    # One year has other codes, one has probabilities, one a coarser grid, one another CRS, and one superclasses.
    def named(year, values, names):
        path = rasters.write(Path(f"{year}.tif"), values, sim.target, nodata=0)
        dataset = gdal.Open(str(path), gdal.GA_Update)
        dataset.GetRasterBand(1).SetCategoryNames(["", *names])

    named("2020", np.ones_like(truth[0]), ["LAND"])
    named("2021", 3 - truth[1], ["grass", "wood"])
    dataset = gdal.Open(
        str(rasters.write(Path("2022.tif"), np.uint8(10 + 70 * (truth[2] == np.c_[[3, 1, 2]][..., None])), sim.target)),
        gdal.GA_Update,
    )
    for band, name in enumerate(["Water", "Wood", "Grass"], 1):
        dataset.GetRasterBand(band).SetDescription(name)
    del dataset
    potters("series", "--input", "2023.tif", "2024.tif", "--legend", "legend.csv", "--out", "runs", "--quiet")
    translate("runs/2023/classes.tif", "coarse.tif", "-tr 50 50")
    gdal.Warp("degrees.tif", "runs/2024/classes.tif", dstSRS="EPSG:4326").FlushCache()
    inputs = ["2020.tif", "2021.tif", "2022.tif", "coarse.tif", "degrees.tif", "runs/2024"]
    potters("series", "--input", *inputs, "--names", *YEARS, "2025", "--out", "out")
    assert [(c["code"], c["name"]) for c in summary(Path("out/2020"))["classes"]] == [
        (1, "Wood"),
        (2, "Grass"),
        (3, "Water"),
    ]
    assert np.mean(maps_in("out") == truth, axis=(1, 2)).min() > 0.995


def test_new_classes_of_two_runs_stay_apart(sim):
    shutil.copytree(sim.map, "again")
    assert "potters relabel" in warnings_of("series", "--input", sim.map, "again", "--out", "out")
    assert [c["name"] for c in summary(Path("out/map"))["classes"] if c["new"]] == ["new 1 of again", "new 1 of map"]


@pytest.fixture
def runs(sim):
    """Three runs and their images. A square takes other land in the second."""
    values, images = rasters.read(sim.target), []
    for year in range(3):
        noise = np.random.default_rng(year).normal(0, 0.2 * values.std(), values.shape).astype(values.dtype)
        if year == 1:
            values[:, 20:50, 20:50] = values[:, 70:100, 100:130]
        images.append(rasters.write(Path(f"{year}.tif"), values + noise, sim.target))
        options = [["--probabilities"], [], ["--write", "confidence"]][year]
        potters(
            "segment", "--model", sim.model, "--image", images[-1], "--out", f"r{year}", "--new-classes=0", *options
        )
    return ["series", "--input", "r0", "r1", "r2/", "--images", *images]


def test_any_ranks_and_threads_give_the_same_bytes(runs):
    for out, ranks, threads in (("one", 1, 1), ("three", 3, 2)):
        potters(*runs, "--tile-size=32", "--probabilities", f"--threads={threads}", "--out", out, ranks=ranks)
    potters("series", "--config", "one/settings.toml", "--out", "again")
    files = [path.relative_to("one") for pattern in ("*.tif", "*.csv") for path in Path("one").rglob(pattern)]
    assert len(files) == 28
    for other in ("three", "again"):
        assert [name for name in files if Path("one", name).read_bytes() != Path(other, name).read_bytes()] == []
    changes = rasters.read("one/changes.tif") > 0
    assert changes[20:50, 20:50].mean() > 0.5 and changes[55:].mean() < 0.01
    probabilities = rasters.read_scaled("one/r1/probabilities.tif")
    assert np.array_equal(probabilities.argmax(axis=0) + 1, classes_of("one/r1"))
    assert np.allclose(probabilities.sum(axis=0), 1, atol=1e-3)


def test_images_that_cannot_be_compared_are_done_without(sim, runs):
    values = rasters.read(sim.target)
    rasters.write(Path("0.tif"), np.full_like(values, np.nan), sim.target, nodata=np.nan)
    rasters.write(Path("2.tif"), np.random.default_rng(0).permuted(values, axis=1), sim.target)
    warnings = warnings_of(*runs, "--out", "out")
    assert "0.tif and 1.tif: have too few clear" in warnings and "1.tif and 2.tif: predict next to nothing" in warnings
    potters(*runs[:6], "none", "1.tif", "none", "--out", "alone")
    assert np.array_equal(*(maps_in(out, ["r0", "r1", "r2"]) for out in ("out", "alone")))


def test_every_other_command_takes_a_year(sim, runs):
    potters(*runs, "--out", "out", "--probabilities")
    year = ["--run", "out/r1"]
    potters("assess", "--map", "out/r1/classes.tif", "--truth", sim.truth, "--out", "out/r1")
    assert "changed" in potters("areas", *year, "--transitions")
    potters("suggest", *year, "--by-change", "--count=40", "--out", "sample.gpkg")
    potters("calibrate", *year, "--points", sim.truth)
    potters("sieve", *year, "--min-pixels=9", "--out", "sieved")
    potters("polygons", *year, "--out", "patches.gpkg")
    potters("relabel", *year, "--recode", "1=Moor")
    potters("report", *year)
    potters("publish", *year)
    potters("segment", "--model", sim.model, "--image", "2.tif", "--prior", "out/r2", "--out", "next")
    assert "one of a series" in Path("out/r1/handover.html").read_text()
    assert Path("sieved/filled.tif").exists() and "The prior map is r0" in Path("sieved/report.html").read_text()


def test_a_sample_gives_each_year_and_transition_an_interval(plain, truth):
    true = truth.copy()
    true[2:, 30:40, 10:30] = 3  # The maps miss a third of the new water.
    chance, names = np.random.default_rng(0), ["", "Wood", "Grass", "Water"]
    places = zip(*np.unravel_index(chance.choice(true[0].size, 1500, replace=False), true[0].shape))
    write_features(
        "sample.gpkg", [(point(c, r), {year: names[true[n, r, c]] for n, year in enumerate(YEARS)}) for r, c in places]
    )
    potters(*plain, "--truth", "sample.gpkg", "--out", "out")
    water = [row for row in table("out/areas.csv") if row["class"] == "Water"]
    flood = next(
        r for r in table("out/transitions.csv") if (r["to_year"], r["from"], r["to"]) == ("2022", "Wood", "Water")
    )
    for row in (*water[2:], flood):
        assert abs(float(row["estimated_hectares"]) - 6) < float(row["margin_hectares"]) < 1.9
    alone = potters("areas", "--run=out/2022", "--truth=sample.gpkg", "--label-field=2022", "--earlier-field=2021")
    assert water[2]["gain_margin_hectares"] in alone and "95% interval" in Path("out/report.html").read_text()

    potters(*plain, "--truth", "sample.gpkg", "--truth-fields", "none", "none", "2022", "none", "none", "--out", "out")
    water = [row for row in table("out/areas.csv") if row["class"] == "Water"]
    assert [bool(row["estimated_hectares"]) for row in water] == [False, False, True, False, False]
    assert not any(row["estimated_gain_hectares"] for row in water)
    assert "sample.gpkg" in refusal(*plain, "--truth", "sample.gpkg", "--truth-fields", *"abcde", "--out", "other")
    assert not Path("other").exists()


@pytest.mark.release
def test_the_report_steps_through_the_years_and_prints_them_all(plain):
    names = [f"<b>{letter}&'" for letter in "ABCDE"]
    potters(*plain, "--names", *names, "--out", "out")
    markup = Path("out/report.html").read_text()
    assert set(names) <= {text.strip() for text in Page(markup).texts} and "<b>A" not in markup
    move = "const s = document.querySelector('.steps input'); s.value = 1; s.oninput()"
    Path("moved.html").write_text(markup.replace("</body>", f"<script>{move}</script></body>"))
    steps = chromium(["--dump-dom"], "moved.html").split('<div class="step"')[1:]
    assert [step.startswith(" hidden") for step in steps] == [True, False, True, True, True]
    assert all(Printed("out/report.html").pages[0].count(name) >= 2 for name in names[:4])


def test_an_area_of_interest_crops_and_masks(plain, truth):
    write_features("area.gpkg", [(box(5, 5, 30, 10), {"id": 1}), (box(5, 15, 10, 20), {"id": 2})])
    potters(*plain, "--aoi", "area.gpkg", "--out", "out")
    made = classes_of("out/2024")
    assert np.sum(made > 0) == 500 and np.sum(made == 3) == 175


@pytest.mark.parametrize("ranks", [1, 2])
def test_bad_input_is_refused_by_name_and_leaves_nothing(sim, plain, truth, ranks):
    def refused(*inputs, out="out"):
        return refusal("series", "--input", *inputs, "--out", out, ranks=ranks)

    translate("2021.tif", "far.tif", "-a_ullr 0 1100 1500 0")
    assert "far.tif: does not overlap" in refused("2020.tif", "far.tif", "2022.tif")
    for name, half in (("left", 1), ("right", 2)):
        rasters.write(Path(f"{name}.tif"), np.uint8(truth[0] == half), sim.target, nodata=0)
    assert "right.tif: does not overlap the years before it" in refused("left.tif", "right.tif")
    rasters.write(Path("other.tif"), truth[0] + 10, sim.target)
    assert "other.tif: shares no class" in refused("2020.tif", "other.tif", "2022.tif")
    rasters.write(Path("bands.tif"), 7 * truth[:2], sim.target)
    assert "bands.tif: does not hold probabilities" in refused("2020.tif", "bands.tif")
    assert not Path("out").exists()
    if ranks > 1:
        return
    assert "from 2 to" in refused("2020.tif")
    assert "--images: gives 1, and --input 2" in refused("2020.tif", "2021.tif", "--images", sim.target)
    assert "would both be called" in refused("2020.tif", "2020.tif")
    assert "cannot be the name" in refused("2020.tif", "2021.tif", "--names", "a", "../b")
    assert "is not the folder of a run" in refused("2020.tif", sim.map.parent)
    shutil.copytree(sim.map, "run")
    assert "run: is an input" in refused("run", "2020.tif", out=".")
    assert "run: is the folder of a run" in refused("2020.tif", "2021.tif", out="run")


@pytest.fixture
def long_series(sim):
    """The arguments of a series of so many years, each of 1.6 million pixels."""
    probabilities = np.tile(rasters.read(sim.map / "probabilities.tif"), (10, 10))
    paths = [rasters.write(Path(f"{year}.tif"), np.roll(probabilities, year, axis=2), sim.target) for year in range(2)]
    return lambda years: ["series", "--input", *(paths * years)[:years], "--names", *range(1, years + 1), "--quiet"]


@pytest.mark.release
def test_a_stopped_or_killed_series_resumes_on_other_ranks(long_series):
    arguments = [str(word) for word in (*long_series(4), "--threads=1")]
    potters(*arguments, "--out", "whole")
    for sign, how, status in (("facts-1", signal.SIGUSR1, 75), ("year-3/summary.json", signal.SIGKILL, -9)):
        process = subprocess.Popen([POTTERS, *arguments, "--out", "out", "--resume"])
        while not any(Path("out").glob(f".series.work/*/{sign}")):
            assert process.poll() is None
            time.sleep(0.002)
        process.send_signal(how)
        assert process.wait() == status and not Path("out/series.json").exists()
    with next(Path("out").glob(".series.work/*/filtered-1/*")).open("r+b") as spoilt:
        spoilt.seek(1000)
        spoilt.write(b"a lost node")
    arguments.remove("--quiet")
    log = attempt(*arguments, "--out", "out", "--resume", ranks=2).stderr
    assert [f"resumed after {year}" in log for year in "1234"] == [True, False, True, True]
    for path in Path("whole").rglob("*.tif"):
        assert path.read_bytes() == Path("out", path.relative_to("whole")).read_bytes()
    assert "has this series already" in attempt(*arguments, "--out", "out", "--resume").stderr
    assert "already" not in attempt(*arguments, "--out", "out", "--resume", "--forbid-transition=1=2").stderr
    assert json.loads(Path("out/series.json").read_text())["settings"]["forbid_transition"] == ["1=2"]


@pytest.mark.skipif(SANITIZED, reason="the sanitizers hold memory of their own")
@pytest.mark.release
def test_memory_follows_the_limit_and_not_the_years(long_series):
    few, many = (peak_of(*long_series(years), "--threads=1", "--out", "out") for years in (2, 10))
    assert many < few + 12e6
    assert "needs about" in refusal(*long_series(2), "--out", "out", "--memory=60M", status=1)
    assert peak_of(*long_series(3), "--out", "out", "--memory=170M", "--threads=8") < 170 * 2**20

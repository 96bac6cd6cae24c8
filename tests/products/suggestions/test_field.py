"""Suggested places, as a surveyor takes them out and brings them back."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from osgeo import ogr, osr

from helpers import box, classes_of, refusal, warnings_of, write_features
from support import rasters
from support.program import potters


def suggested(sim, out, *options, ranks=1):
    """Each place's fields, and its row and column."""
    potters("suggest", "--run", sim.map, "--out", out, *options, ranks=ranks)
    dataset, grid = ogr.Open(out), osr.SpatialReference()
    grid.ImportFromEPSG(32630)
    places = []
    for feature in dataset.GetLayer():
        shape = feature.GetGeometryRef().Clone()
        shape.TransformTo(grid)
        places.append(
            {**feature.items(), "at": (int((6_300_000 - shape.GetY()) // 10), int(shape.GetX() - 500_000) // 10)}
        )
    return places


def test_every_format_numbers_the_same_places(sim):
    usual = suggested(sim, "a.gpkg", "--count", 9)
    assert [place["id"] for place in usual] == list(range(1, 10))
    for out, field in (("a.kml", "Name"), ("a.gpx", "name")):
        assert [(int(p[field]), p["at"]) for p in suggested(sim, out, "--count", 9)] == [
            (p["id"], p["at"]) for p in usual
        ]
    potters("suggest", "--run", sim.map, "--out", "a.csv", "--count", 9)
    assert [row["id"] for row in csv.DictReader(open("a.csv"))] == list("123456789")


def test_places_keep_within_reach_and_off_what_is_avoided(sim):
    write_features("west.gpkg", [(box(0, 0, 30, 110), {"n": 1})])
    write_features("east.gpkg", [(box(120, 40, 30, 30), {"n": 1})])
    reach = np.zeros((110, 150), bool)
    reach[:, :30] = reach[40:70, 120:] = True
    reach &= classes_of(sim.map) != 2
    options = "--within", "west.gpkg", "east.gpkg", "--avoid", 2, "--count", 60
    assert all(reach[place["at"]] for place in suggested(sim, "doubt.gpkg", *options))
    drawn = suggested(sim, "random.gpkg", *options, "--random", ranks=2)
    assert all(reach[place["at"]] for place in drawn) and any(place["at"][1] >= 120 for place in drawn)
    assert sum(place["weight"] for place in drawn) == pytest.approx(reach.sum())
    assert "misses the image" in refusal("suggest", "--run", sim.map, "--out", "o.csv", "--within", 1, 1, 2, 2)
    assert "no mapped land" in refusal("suggest", "--run", sim.map, "--out", "o.csv", "--avoid", *range(1, 6))


def filled_in(sim, out, *options):
    """A GPX file with the truth in each comment."""
    truth = rasters.read(sim.truth)
    codes = iter([truth[place["at"]] for place in suggested(sim, out, *options)])
    Path(out).write_text(re.sub("<cmt></cmt>", lambda _: f"<cmt>{next(codes)}</cmt>", Path(out).read_text()))
    return out


def test_a_blind_sample_tells_no_guess_and_gives_the_same_figures(sim):
    seen, blind = (suggested(sim, f"{len(flag)}.gpkg", "--random", "--count", 80, *flag) for flag in ([], ["--blind"]))
    assert [place["at"] for place in blind] == sorted(place["at"] for place in seen)
    assert blind[0].keys() == {"class", "reason", "stratum", "weight", "id", "at"}
    assert {place["reason"] for place in blind} == {"drawn at random"}
    assert all(re.fullmatch(r"stratum \d", place["stratum"]) for place in blind)

    assess = "assess", "--map", sim.map / "classes.tif", "--json", "--truth"
    files = filled_in(sim, "a.gpx", "--random"), filled_in(sim, "b.gpx", "--random", "--blind")
    one, other = (json.loads(potters(*assess, file)) for file in files)
    assert one == other and one["design"]["weighted"] and one["stratified"]["overall_accuracy"]["margin"] > 0
    assert "where the map is in doubt" in warnings_of(*assess, filled_in(sim, "c.gpx", "--blind"))
    write_features("west.gpkg", [(box(0, 0, 70, 110), {"n": 1})])
    confined = filled_in(sim, "d.gpx", "--random", "--blind", "--within", "west.gpkg")
    assert "only on land within reach" in warnings_of(*assess, confined)

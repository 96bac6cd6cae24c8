"""Labels from tables, workbooks and several files, and codes that nobody gave."""

import json
from pathlib import Path

import pytest
from osgeo import gdal, ogr, osr

from helpers import listed, point, refusal, train, warnings_of, write_features
from support import rasters
from support.program import potters

WORDS = {1: "water", 2: "trees", 3: "grass", 4: "crops", 5: "rock"}
PLACES = [(column, row) for row in range(3, 110, 9) for column in range(3, 150, 9)]


def table(path, labels, word, extra=""):
    codes = rasters.read(labels)
    rows = [f"{500_005 + 10 * c},{6_299_995 - 10 * r},{word(codes[r, c])}\n" for c, r in PLACES]
    Path(path).write_text("x,y,class\n" + "".join(rows) + extra)
    return path


@pytest.mark.parametrize("word", ["NA", "#N/A", "null", "NaN", "-", "#DIV/0!", "missing"])
def test_a_word_for_missing_skips_its_row(sim, word):
    extra = f"500015,6299985,{word}\n{word},{word},20\n"
    model, warnings = train(sim.external, table("p.csv", sim.labels, lambda code: 10 * code, extra))
    assert listed(model, "code") == [(10,), (20,), (30,), (40,)] and "skipped 2 features" in warnings


def test_any_other_word_leaves_the_numbers_their_codes(sim):
    model, warnings = train(sim.external, table("p.csv", sim.labels, lambda code: 10 * code, "500015,6299985,bog\n"))
    assert listed(model, "code", "name")[3:] == [(40, "40"), (41, "bog")] and "a word among numbers" in warnings


def test_codes_that_potters_made_up_match_nothing(sim):
    potters(*sim.run("map", labels=table("p.csv", sim.labels, WORDS.get)))
    assess = ["assess", "--map", "map/classes.tif", "--truth", sim.truth, "--json"]
    assert "--legend" in refusal(*assess)
    assert "--legend" in refusal(
        "segment", "--model", "map/model.h5", "--image", sim.target, "--out", "o", "--target-labels", sim.truth
    )
    Path("legend.csv").write_text("".join(f"{code},{name}\n" for code, name in WORDS.items()))
    assert json.loads(potters(*assess, "--legend", "legend.csv"))["overall_accuracy"] > 0.7

    truth = table("t.csv", sim.truth, {**WORDS, 5: "bog"}.get)
    found = json.loads(potters("assess", "--map", "map/classes.tif", "--truth", truth, "--json"))
    assert listed(found, "name", "code")[:3] == [("bog", None), ("crops", 1), ("grass", 2)]


def test_several_files_of_labels_are_all_used(sim):
    codes = rasters.read(sim.labels)
    halves = [rasters.write(Path(f"{n}.tif"), codes * (codes % 2 == n), sim.labels, 0) for n in (0, 1)]
    assert (
        train(sim.external, halves[0], "--labels", halves[1])[0]["classes"]
        == train(sim.external, sim.labels)[0]["classes"]
    )
    words = [table(f"{n}.csv", sim.labels, lambda code: WORDS[code] if code % 2 == n else "") for n in (0, 1)]
    whole = train(sim.external, table("p.csv", sim.labels, WORDS.get))[0]
    assert train(sim.external, words[0], "--labels", words[1])[0]["classes"] == whole["classes"]
    assert "--legend" in refusal("train", "--image", sim.external, "--labels", halves[0], words[1], "--model", "m.h5")


def test_one_code_with_two_names_and_one_class_alone_are_pointed_out(sim):
    rows = [(1, "water"), (1, "water"), (2, "wood"), (2, "forest"), (3, "grass")]
    labels = write_features("p.gpkg", [(point(*p), {"code": c, "name": n}) for p, (c, n) in zip(PLACES, rows)])
    assert 'has two names in "name" (forest, wood)' in train(sim.external, labels, "--label-field", "code")[1]
    assert "cannot be told from anything" in train(sim.external, table("p.csv", sim.labels, lambda code: 7))[1]


@pytest.mark.parametrize("form", ["kml", "xlsx", "ods", "earth engine"])
def test_points_as_other_programs_save_them(sim, form):
    expected = train(sim.external, table("p.csv", sim.labels, WORDS.get))[0]["classes"]
    codes, degrees = rasters.read(sim.labels), osr.SpatialReference()
    degrees.SetFromUserInput("OGC:CRS84")
    carry = osr.CoordinateTransformation(gdal.Open(str(sim.labels)).GetSpatialRef(), degrees).TransformPoint
    rows = [(*carry(*ogr.CreateGeometryFromWkt(point(c, r)).GetPoint_2D())[:2], WORDS[codes[r, c]]) for c, r in PLACES]
    path = Path("labels." + form.replace("earth engine", "csv"))
    if form == "kml":
        mark = "<Placemark><name>Untitled</name><Point><coordinates>{},{}</coordinates></Point></Placemark>"
        folders = [
            f"<Folder><name>{w}</name>{''.join(mark.format(*r) for r in rows if r[2] == w)}</Folder>"
            for w in WORDS.values()
        ]
        path.write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>')
    elif form == "earth engine":
        shape = '"{{""geodesic"":false,""type"":""Point"",""coordinates"":[{},{}]}}"'
        path.write_text(
            "system:index,cover,.geo\n" + "".join(f"{n},{r[2]},{shape.format(*r)}\n" for n, r in enumerate(rows))
        )
    else:
        Path("sheet.csv").write_text("Longitude,Latitude,cover\n" + "".join("{},{},{}\n".format(*r) for r in rows))
        gdal.VectorTranslate(str(path), "sheet.csv").FlushCache()
    assert train(sim.external, path)[0]["classes"] == expected


@pytest.mark.parametrize(
    "text, name",
    [
        (
            "# QGIS Generated Color Map Export File\nINTERPOLATION:EXACT\n1,0,100,255,255,Open, deep water\n",
            "Open, deep water",
        ),
        ("1 0 100 255 255 Open water\r\n2 1 1 1 255 2\r\n", "Open water"),
        ("1 0 100 255\n", "1"),
    ],
)
def test_colour_maps_serve_as_legends(sim, text, name):
    Path("legend.clr").write_text(text)
    assert listed(train(sim.external, sim.labels, "--legend", "legend.clr")[0], "name", "colour")[0] == (
        name,
        "#0064ff",
    )


def test_a_second_run_removes_only_its_own_files_and_says_so(sim):
    potters(*sim.run("map"), "--probabilities", "--layout", "parts")
    potters("calibrate", "--run", "map", "--points", sim.truth)
    own = [
        Path("map", name)
        for name in ("calibrated/notes.txt", "classes.parts/notes.tif", "report.previews/mine.png", "sets.vrt")
    ]
    for path in own:
        path.write_text("mine")
    assert "calibrated/classes.tif" in warnings_of(*sim.run("map"))
    assert all(path.exists() for path in own) and not Path("map/probabilities.tif").exists()
    assert [len(list(path.parent.iterdir())) for path in own[:2]] == [1, 1]

"""A map of classes has a legend, wherever its maker put it."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from helpers import box, classes_of, listed, point, refusal, segment, train, translate, warnings_of, write_features
from support import rasters
from support.program import potters, summary

NAMES = {1: "Water", 2: "Wood", 3: "Crops", 4: "Town"}


def legend(names, path="legend.csv"):
    Path(path).write_text("code,name\n" + "".join(f"{code},{name}\n" for code, name in names.items()))
    return path


def as_dbase():
    file = ogr.GetDriverByName("ESRI Shapefile").CreateDataSource("old.tif.vat.dbf")
    layer = file.CreateLayer("table", geom_type=ogr.wkbNone)
    for name, kind in ("Value", ogr.OFTInteger), ("Count", ogr.OFTReal), ("NLCD_Land", ogr.OFTString):
        layer.CreateField(ogr.FieldDefn(name, kind))
    for code, name in NAMES.items():
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["Value"], feature["Count"], feature["NLCD_Land"] = code, 9, name
        layer.CreateFeature(feature)
    return "old.tif.vat.dbf"


def as_erdas():
    field = "<FieldDefn index='0'><Name>Class_Names</Name><Type>2</Type><Usage>0</Usage></FieldDefn>"
    rows = "".join(f"<Row index='{code}'><F>{NAMES.get(code, '')}</F></Row>" for code in range(5))
    table = f"<GDALRasterAttributeTable>{field}{rows}</GDALRasterAttributeTable>"
    Path("old.tif.aux.xml").write_text(f"<PAMDataset><PAMRasterBand band='1'>{table}</PAMRasterBand></PAMDataset>")
    return "old.tif"


def as_flags():
    dataset = gdal.Open("old.tif")
    dataset.GetRasterBand(1).SetMetadata({"flag_values": "{1,2,3,4}", "flag_meanings": " ".join(NAMES.values())})
    return "old.tif"


def as_text(path, frame, entry):
    def write():
        Path(path).write_text(frame.format("".join(entry.format(*pair) for pair in NAMES.items())))
        return path

    return write


SOURCES = {
    "dbase": as_dbase,
    "erdas": as_erdas,
    "flags": as_flags,
    "palette": as_text("old.qml", "<qgis>{}</qgis>", '<paletteEntry value="{0}" label="{0} - {1}" color="#117733"/>'),
    "ramp": as_text("old.qml", "<colorrampshader>{}</colorrampshader>", '<item value="{}" label="{}" color="#173"/>'),
    "sld": as_text("old.sld", "<s:ColorMap>{}</s:ColorMap>", '<s:ColorMapEntry quantity="{}" label="{}"/>'),
    "clr": as_text("old.tif.clr", "{}", "{} 1 2 3 255 {}\n"),
}


@pytest.fixture
def old(sim):
    return rasters.write(Path("old.tif"), rasters.read(sim.labels), sim.labels, 0)


@pytest.mark.parametrize("source", SOURCES)
def test_a_legend_is_found_beside_its_map_or_given(sim, old, source):
    path = SOURCES[source]()
    assert listed(train(sim.external, old)[0], "code", "name") == list(NAMES.items())
    assert listed(train(sim.external, sim.labels, "--legend", path)[0], "code", "name") == list(NAMES.items())


@pytest.mark.parametrize("step", [1, 111])
def test_of_two_columns_of_codes_the_maps_is_taken(sim, step):
    rows = "".join(f"{code},{111 * code},Land,{name},230-000-07{code}\n" for code, name in NAMES.items())
    Path("clc.csv").write_text("GRID_CODE,CLC_CODE,LABEL1,LABEL3,RGB\n" + rows)
    labels = rasters.write(Path("l.tif"), rasters.read(sim.labels).astype(np.uint16) * step, sim.labels, 0)
    model, said = train(sim.external, labels, "--legend", "clc.csv")
    assert listed(model, "code", "name", "colour")[1] == (2 * step, "Wood", "#e60048") and said == ""


def test_a_legend_of_other_codes_is_named(sim):
    said = train(sim.external, sim.labels, "--legend", legend({111: "Town", 311: "Wood"}))[1]
    assert "legend.csv: lacks most of the codes of" in said


def test_codes_of_one_name_are_one_class_and_some_are_none(sim):
    names = legend({1: "Wood", 2: "wood", 3: "NO_DATA", 4: "Town"})
    model, pixels = train(sim.external, sim.labels, "--legend", names)[0], np.bincount(rasters.read(sim.labels).ravel())
    assert listed(model, "code", "pixels") == [(1, pixels[1] + pixels[2]), (4, pixels[4])]
    assert len(train(sim.external, sim.labels, "--legend", names, "--unlabelled", "none")[0]["classes"]) == 3


def test_what_a_map_left_unclassified_is_no_error(sim):
    values = rasters.read(sim.truth) * (np.arange(150) > 40)
    words = "assess", "--map", rasters.write(Path("m.tif"), values, sim.truth), "--truth", sim.truth, "--json"
    assert "m.tif: has no nodata value, so its 0 counts as a class" in warnings_of(*words)
    Path("m.clr").write_text("0 0 0 0 255 Unclassified\n")
    assert json.loads(potters(*words))["overall_accuracy"] == 1


def test_the_band_of_classes_is_found_or_chosen(sim):
    codes = rasters.read(sim.labels)
    percent = np.random.default_rng(0).integers(40, 101, codes.shape, np.uint8)
    first, second = (rasters.write(Path(f"{n}.tif"), np.array([codes, percent][::n]), sim.labels, 0) for n in (1, -1))
    model, said = train(sim.external, first)
    assert len(model["classes"]) == 4 and "band 1 is taken to hold the classes" in said
    assert "--label-layer chooses" in refusal("train", "--image", sim.external, "--labels", second, "--model", "m.h5")
    assert train(sim.external, second, "--label-layer", 2)[0] == model


def survey(labels, names, path="survey.gpkg"):
    codes = rasters.read(labels)
    places = zip(*np.unravel_index(np.arange(0, codes.size, 37), codes.shape))
    return write_features(path, [(point(c, r), {"cover": names[codes[r, c]]}) for r, c in places])


@pytest.mark.parametrize("names", [["3150", "91E0", "91D0", "2E1", "9"], ["1.1", "1.10", "1.2", "2.1", "3"]])
def test_text_stays_text(sim, names):
    potters("run", "--target", sim.target, "--target-labels", survey(sim.truth, ["", *names]), "--out", "map")
    assert set(names) <= {entry["name"] for entry in summary(Path("map"))["classes"]}


def test_a_survey_in_words_keeps_last_years_codes(sim):
    names = {**NAMES, 5: "Bog"}
    words = "--prior", sim.truth, "--prior-legend", legend({**NAMES, 9: "Sand"})
    potters("run", "--target", sim.target, *words, "--target-labels", survey(sim.truth, names), "--out", "map")
    known = {entry["code"]: entry["name"] for entry in summary(Path("map"))["classes"] if not entry["new"]}
    assert known == {**NAMES, 10: "Bog"}


def test_a_prior_in_tiles_with_a_class_that_has_vanished(sim):
    codes = np.where(np.arange(110)[:, None] < 20, 7, rasters.read(sim.truth).clip(1, 4)).astype(np.uint8)
    whole = rasters.write(Path("old.tif"), codes, sim.truth, 0)
    tiles = [translate(whole, f"{left}.tif", f"-srcwin {left} 0 75 110") for left in (0, 75)]
    out = segment(sim.model, sim.target, "--prior", *tiles)
    assert np.array_equal(rasters.read(out / "prior_classes.tif"), codes)
    potters("areas", "--run", out, "--out", "a.csv")
    gain, loss = (sum(float(r[f"{k}_hectares"]) for r in csv.DictReader(open("a.csv"))) for k in ("gain", "loss"))
    assert gain == pytest.approx(loss, abs=0.001) and loss > 30


def test_classes_that_meet_only_by_code_are_named(sim):
    train(sim.external, sim.labels, "--legend", legend(NAMES))
    other = legend({1: "Wald", 2: "See", 3: "Acker", 4: "Stadt", 5: "Moor"}, "other.csv")
    words = "--model", "m.h5", "--image", sim.target, "--prior", sim.truth, "--prior-legend", other, "--out", "out"
    assert "by code: Wald as Water, See as Wood" in warnings_of("segment", *words)


def sexagesimal(degrees, sides):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 2), 60)
    return f"{minutes // 60:.0f}°{minutes % 60:02.0f}′{seconds:05.2f}″ {sides[degrees < 0]}"


PLACES = {
    "kobo": lambda x, y: {"_gps_latitude": y, "_gps_longitude": x, "_gps_altitude": 80},
    "darwin core": lambda x, y: {"decimalLatitude": y, "decimalLongitude": x},
    "arcgis": lambda x, y: {"POINT_X": x, "POINT_Y": y},
    "geopandas": lambda x, y: {"geometry": f"POINT ({x} {y})"},
    "seconds": lambda x, y: {"lat": sexagesimal(y, "NS"), "lon": sexagesimal(x, "EW")},
    "minutes": lambda x, y: {"lat": f"N{y // 1:.0f} {y % 1 * 60:.4f}", "lon": f"W {-x // 1:.0f} {-x % 1 * 60:.4f}"},
}


@pytest.mark.parametrize("kind", PLACES)
def test_places_as_surveys_have_them(sim, kind):
    utm, degrees, codes = osr.SpatialReference(), osr.SpatialReference(), rasters.read(sim.truth)
    utm.ImportFromEPSG(32630), degrees.SetWellKnownGeogCS("CRS84")
    carry = osr.CoordinateTransformation(utm, degrees).TransformPoint
    places = {n: carry(500_005 + 10 * n, 6_299_995 - 10 * n)[:2] for n in range(0, 110, 2)}
    rows = [{**PLACES[kind](*place), "cover": codes[n, n]} for n, place in places.items()]
    with open("s.csv", "w", encoding="utf-8") as file:
        csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
    found = json.loads(potters("assess", "--map", sim.truth, "--truth", "s.csv", "--label-field", "cover", "--json"))
    assert (found["pixels"], found["overall_accuracy"]) == (55, 1)


def test_an_area_may_be_drawn_as_a_closed_line(sim):
    corners = box(10, 20, 50, 40).removeprefix("POLYGON((").removesuffix("))")
    closed = write_features("closed.gpkg", [(f"LINESTRING({corners})", {"id": 1})])
    assert summary(segment(sim.model, sim.target, "--aoi", closed))["valid_pixels"] == 2000
    path = write_features("open.gpkg", [(f"LINESTRING({corners.rpartition(',')[0]})", {"id": 1})])
    assert "must be polygons" in refusal(*sim.run("x"), "--aoi", path)


def test_a_box_may_cross_the_antimeridian(sim):
    image = translate(sim.target, "t.tif", "-a_srs EPSG:4326 -a_ullr 179.25 -16 180.75 -17.1")
    assert summary(segment(sim.model, image, "--aoi=179.5,-17,-179.75,-16.5"))["valid_pixels"] == 75 * 50


def test_labels_outside_the_area_still_teach(sim):
    west = rasters.write(Path("west.tif"), rasters.read(sim.truth) * (np.arange(150) < 100), sim.truth, 0)
    area = write_features("east.gpkg", [(box(110, 10, 30, 90), {"id": 1})])
    potters("run", "--target", sim.target, "--target-labels", west, "--aoi", area, "--out", "map")
    assert np.mean(classes_of("map")[1:-1, 1:-1] == rasters.read(sim.truth)[10:100, 110:140]) > 0.9

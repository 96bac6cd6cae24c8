"""Labels as analysts have them."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr

from helpers import box, classes_of, info, listed, point, refusal, segment, train, translate, write_features
from support import rasters
from support.program import potters

FIELDS = [
    (box(0, 0, 10, 10), {"code": 311, "cover": "Forêt", "area": 1.5}),
    (box(20, 0, 10, 5), {"code": 311, "cover": "Forêt", "area": 0.5}),
    (box(40, 0, 10, 2), {"code": 311, "cover": "FORÊT ", "area": 0.2}),
    (box(0, 40, 20, 10), {"code": 0, "cover": "water", "area": 2.5}),
]


def refused(image, labels, *options):
    return refusal("train", "--image", image, "--labels", labels, "--model", "m.h5", *options)


@pytest.mark.parametrize("form", ["gpkg", "geojson", "shp", "zip"])
def test_polygons_in_any_container_and_crs(sim, form):
    source = write_features("source.gpkg", FIELDS)
    path = f"labels.{form.replace('zip', 'shp')}"
    gdal.VectorTranslate(path, str(source), dstSRS="EPSG:4326" if form == "geojson" else "EPSG:27700").FlushCache()
    if form == "zip":
        with zipfile.ZipFile(path := "labels.zip", "w") as archive:
            for part in ("shp", "shx", "dbf", "prj"):
                archive.write(f"labels.{part}", f"my folder/labels.{part}")
    for options in ([], ["--label-field", "code"], ["--label-field", "Cover"]):
        assert listed(train(sim.external, path, *options)[0], "code", "name", "pixels") == [
            (0, "water", 200),
            (311, "Forêt", 170),
        ]


def test_text_alone_is_numbered_by_the_alphabet_or_by_the_legend(sim):
    write_features("l.shp", [(wkt, {"cover": values["cover"]}) for wkt, values in FIELDS], ["ENCODING=CP1252"])
    Path("l.cpg").unlink()
    model, warnings = train(sim.external, "l.shp")
    assert listed(model, "code", "name") == [(1, "Forêt"), (2, "water")] and "Windows-1252" in warnings
    Path("legend.csv").write_text("code,name,colour\n7,Water,#0000ff\n9,forêt,\n")
    model, _ = train(sim.external, "l.shp", "--legend", "legend.csv")
    assert listed(model, "code", "name", "pixels") == [(7, "Water", 200), (9, "forêt", 170)]
    assert model["classes"][0]["colour"] == "#0000ff"


def test_an_unclear_field_is_refused_with_samples(sim):
    write_features("l.gpkg", [(wkt, {**values, "owner": "AB"[n % 2]}) for n, (wkt, values) in enumerate(FIELDS)])
    assert "owner (A, B)" in refused(sim.external, "l.gpkg") and "--label-field" in refused(sim.external, "l.gpkg")
    assert 'no field "klass"' in refused(sim.external, "l.gpkg", "--label-field", "klass")
    assert "names or whole numbers" in refused(sim.external, "l.gpkg", "--label-field", "area")


def test_faulty_features_are_repaired_or_skipped_by_id(sim):
    bow_tie = "POLYGON((500000 6299400,500200 6299200,500200 6299400,500000 6299200,500000 6299400))"
    write_features(
        "l.gpkg",
        [
            (box(0, 0, 10, 10), {"code": 1}),
            (box(5, 0, 10, 10), {"code": 2}),
            (bow_tie, {"code": 3}),
            (box(50, 50, 5, 5), {}),
            (box(900, 0, 5, 5), {"code": 4}),
            (point(70, 70), {"code": 5}),
        ],
    )
    model, warnings = train(sim.external, "l.gpkg", "--label-field", "code")
    pixels = dict(listed(model, "code", "pixels"))
    assert pixels.pop(3) == pytest.approx(200, abs=21) and pixels == {1: 50, 2: 50, 5: 1}
    for words in (
        "2 features (ids 1, 2) overlap",
        "invalid polygons of 1 feature (id 3)",
        "skipped 1 feature (id 4)",
        "class 4 covers no valid pixel",
        "class 5 has 1 pixel",
    ):
        assert words in warnings


def test_an_intricate_outline_burns_as_gdal_burns_it(sim):
    angles = np.linspace(0, 2 * np.pi, 5000)
    radii = 400 + 100 * np.sin(37 * angles)
    ring = [f"{500_750 + r * np.cos(a):.3f} {6_299_450 + r * np.sin(a):.3f}" for a, r in zip(angles, radii)]
    write_features("l.gpkg", [(f"POLYGON(({','.join(ring[:-1] + ring[:1])}))", {"code": 1})])
    burnt = gdal.Rasterize(
        "", "l.gpkg", options="-of MEM -burn 1 -te 500000 6298900 501500 6300000 -tr 10 10"
    ).ReadAsArray()
    assert listed(train(sim.external, "l.gpkg")[0], "pixels") == [(burnt.sum(),)]


@pytest.mark.parametrize(
    "codes, kind", [([0, 311, 12100, 12200], np.float32), ([-3, 2, 70000, 80000], np.int32), ([0, 1, 2, 254], np.uint8)]
)
def test_codes_are_kept_and_nodata_is_none_of_them(sim, codes, kind):
    rasters.write(Path("l.tif"), np.array(codes, kind)[rasters.read(sim.labels) - 1], sim.labels)
    potters(*sim.run("out", labels="l.tif"), "--unlabelled", "none")
    expected = [*codes, codes[-1] + 1]
    assert np.array_equal(classes_of("out"), np.array(expected)[classes_of(sim.map) - 1])
    assert rasters.valid_pixels(Path("out/classes.tif")).all()
    if 0 in codes:
        model, warnings = train(sim.external, "l.tif")
        assert len(model["classes"]) == 3 and "0 is taken as unlabelled" in warnings


def test_a_raster_on_another_grid_is_brought_over(sim):
    gdal.Warp("l.tif", str(sim.labels), options="-t_srs EPSG:27700 -tr 2 2 -et 0").FlushCache()
    assert listed(train(sim.external, "l.tif")[0], "pixels") == listed(info(sim.model), "pixels")
    rasters.write(Path("blurred.tif"), rasters.read(sim.labels) + np.float32(0.5), sim.labels)
    assert "whole numbers" in refused(sim.external, "blurred.tif")


def test_classes_of_identical_pixels_or_on_nodata_are_named(sim):
    image, labels = rasters.read(sim.external), rasters.read(sim.labels)
    image[:, :10, :10], labels[:10, :10] = 0.5, 8
    image[:, 50:55, :10], labels[50:55, :10] = np.nan, 9
    rasters.write(Path("i.tif"), image, sim.external)
    rasters.write(Path("l.tif"), labels, sim.labels, 0)
    Path("legend.csv").write_text("8,roof\n9,ghost\n")
    _, warnings = train("i.tif", "l.tif", "--legend", "legend.csv", "--preset", "robust")
    assert (
        "class 8 (roof) has 100 pixels, all identical" in warnings
        and "class 9 (ghost) covers no valid pixel" in warnings
    )
    assert np.all(classes_of(segment("m.h5", "i.tif"))[:10, :10] == 8)


def test_points_alone_take_the_default_interaction(sim):
    labels = rasters.read(sim.labels)
    write_features(
        "p.gpkg", [(point(x, y), {"code": int(labels[y, x])}) for x in range(0, 150, 7) for y in range(0, 110, 7)]
    )
    model, warnings = train(sim.external, "p.gpkg", "--preset", "robust")
    assert model["lambda"] == -1 and "every interaction is the default, -1" in warnings
    assert np.mean(classes_of(segment("m.h5", sim.external)) == labels) > 0.97


POINTS = "X;Y;cover\n500005,5;6299995;bog\n500105;6299995;bog\n500505;6299505;fen\n"


@pytest.mark.parametrize(
    "text, encoding",
    [
        (POINTS, "utf-8"),
        ("sep=;\r\nVisits, 2024\r\n\r\n" + POINTS.replace("\n", "\r\n"), "utf-8-sig"),
        (POINTS.replace(";", "\t"), "utf-16"),
        ("lat,lon,cover\n56.84,-2.99,bog\n56.84,-2.98,bog\n56.838,-2.99,fen\n", "utf-8"),
        (f'"WKT","cover"\n"{box(0, 0, 2, 1)}",bog\n{point(50, 50)},fen\n', "utf-8"),
    ],
)
def test_a_table_of_points_is_read_however_it_was_saved(sim, text, encoding):
    Path("p.csv").write_bytes(text.encode(encoding))
    assert listed(train(sim.external, "p.csv")[0], "name", "pixels") == [("bog", 2), ("fen", 1)]


def test_a_table_of_points_takes_its_crs_from_beside_it(sim):
    Path("p.csv").write_text("x,y,cover\n-2.99,56.84,bog\n-2.99,56.838,fen\n,,fen\n")
    degrees = osr.SpatialReference()
    degrees.ImportFromEPSG(4326)
    Path("p.prj").write_text(degrees.ExportToWkt(["FORMAT=WKT1_ESRI"]))
    model, warnings = train(sim.external, "p.csv")
    assert listed(model, "name", "pixels") == [("bog", 1), ("fen", 1)] and "skipped 1 feature (id 4)" in warnings


def test_an_unclear_table_of_points_is_refused(sim):
    for text, cause in [
        (POINTS.replace("500105", "5OO105"), 'line 3: the coordinate "5OO105"'),
        (POINTS.replace("fen", "fen;wet"), "line 4 has more cells"),
        (POINTS.replace("Y", "Z"), "has no header with the columns"),
    ]:
        Path("p.csv").write_text(text)
        assert f"p.csv: {cause}" in refused(sim.external, "p.csv")


def test_a_handful_of_labels_does_not_make_everything_new(sim):
    labels = rasters.read(sim.labels)
    places = [(code, *np.argwhere(labels == code)[n].tolist()) for code in range(1, 5) for n in (500, 1500)]
    train(
        sim.external,
        write_features("p.gpkg", [(point(x, y), {"code": code}) for code, y, x in places]),
        "--preset=robust",
    )
    assert np.mean(classes_of(segment("m.h5", sim.external)) == labels) > 0.7


def test_labels_that_miss_the_image_are_refused_with_both_extents(sim):
    write_features("far.gpkg", [(box(1000, 0, 5, 5), {"code": 1})])
    for labels in ("far.gpkg", translate(sim.labels, "far.tif", "-a_ullr 510000 6300000 511500 6298900")):
        message = refused(sim.external, labels)
        assert "x 510000 to" in message and "x 500000 to 501500" in message


@pytest.mark.parametrize("part", [".shx", ".dbf"])
def test_a_shapefiles_missing_part_is_named(sim, part):
    write_features("labels.shp", FIELDS).with_suffix(part).unlink()
    assert part in refused(sim.external, "labels.shp", "--label-field", "code")


@pytest.mark.slow
def test_north_carolina_trains_as_found(data):
    folder = data / "as_found" / "north_carolina"
    bands = sorted(folder.glob("lsat7_*.tif"))
    valid = np.any([rasters.valid_pixels(band) for band in bands], axis=0)
    strata = rasters.read(folder / "strata.tif")
    assert listed(train(bands, folder / "strata.tif")[0], "pixels") == [
        (np.sum(valid & (strata == k)),) for k in range(1, 8)
    ]
    for name in ("landsat96_polygons.shp", "landsat96_points.shp"):
        by_text, by_number = (
            train(bands, folder / name, "--label-field", field)[0] for field in ("label", "id")
        )
        assert by_text == by_number and (5, "forest") in listed(by_text, "code", "name")


def test_chiapas_trains_as_found(data):
    folder = data / "as_found" / "chiapas"
    image = folder / "LE70220491999322EDC01_stack.gtif"
    expected = np.bincount(rasters.read(data / "scenes" / "chiapas_1999_labels.tif").ravel())[1:]
    for labels in (folder / "training_data.shp", shutil.copy(folder / "training_data.zip", ".")):
        model, warnings = train(image, labels, "--label-field", "id", "--preset", "robust")
        assert (
            listed(model, "pixels") == [(n,) for n in expected] and "band 8" in warnings and "disagree in" in warnings
        )
        names = listed(train(image, labels, "--label-field", "class")[0], "name")
        assert names == [("barren",), ("forest",), ("herbaceous",), ("urban",), ("water",)]


@pytest.mark.release
def test_a_layer_too_large_to_hold_is_read_feature_by_feature(sim):
    codes = rasters.read(sim.labels)
    cells = [(box(x, y, 1, 1), {"class": int(code)}) for (y, x), code in np.ndenumerate(codes)]
    far = [(box(1000 + n, 0, 1, 1), {"class": 1}) for n in range(4000)]
    assert len(cells + far) > 20_000
    assert train(sim.external, write_features("many.gpkg", cells + far))[0] == train(sim.external, sim.labels)[0]

"""A band has a meaning: a sensor's number or name, a scale, a mask's coding, or a class's probability."""

import csv
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import classes_of, info, refusal, segment, translate, warnings_of
from support import rasters
from support.program import potters, summary

USUAL = "blue", "green", "red", "nir", "swir16", "swir22"
CLASSES = {1: "Water", 2: "Wood", 9: "Crops"}


def write(sim, path, values, names=(), nodata=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    dataset = gdal.Open(str(rasters.write(Path(path), np.asarray(values), sim.target, nodata)), gdal.GA_Update)
    for b, name in enumerate(names):
        dataset.GetRasterBand(b + 1).SetDescription(name)
    return path


def flat(value, kind=np.int16):
    return np.full((20, 30), value, kind)


def composed(*options):
    said = warnings_of("composite", "--scenes", "scenes", "--out", "c.tif", *options)
    dataset = gdal.Open("c.tif")
    band = dataset.GetRasterBand(1)
    return dataset.ReadAsArray()[:6] * (band.GetScale() or 1) + (band.GetOffset() or 0), said


@pytest.mark.parametrize("pattern", ["MOD09A1.061_sur_refl_b0{}_doy2020097", "MCD43A4_Nadir_Reflectance_Band{}"])
def test_modis_has_numbers_of_its_own(sim, pattern):
    for place, number in enumerate((3, 4, 1, 2, 6, 7, 5)):
        write(sim, f"scenes/{pattern.format(number)}.tif", flat(1000 * (place + 1)))
    assert composed()[0][:, 0, 0] == pytest.approx([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], abs=1e-4)


def test_numbers_of_no_known_sensor_are_not_taken_in_silence(sim):
    for number in (2, 3, 4):
        write(sim, f"scenes/2020-01-01/b{number}.tif", flat(1000))
    words = "composite", "--bands", "blue", "green", "red", "--out", "c.tif", "--scenes"
    assert "taken as Sentinel-2's" in warnings_of(*words, "scenes")
    assert "none of the 1 scenes" in refusal(*words, Path("scenes/2020-01-01").rename("ASTER_2020-01-01"))


def test_landsat_level_1_is_scaled_by_its_metadata_and_the_sun(sim):
    stem = "scenes/LC08_L1TP_233087_20230105_20230301_02_T1"
    for number in range(2, 8):
        write(sim, f"{stem}_B{number}.TIF", flat(10_000, np.uint16))
    factors = [f"REFLECTANCE_MULT_BAND_{b} = 2e-5\nREFLECTANCE_ADD_BAND_{b} = -0.1" for b in range(1, 8)]
    lines = "SUN_ELEVATION = 30", "GROUP = LEVEL1_RADIOMETRIC_RESCALING", *factors
    Path(f"{stem}_MTL.txt").write_text("\n".join(lines))
    values, said = composed()
    assert values == pytest.approx(0.2, abs=1e-4) and "Level 1" in said


@pytest.mark.parametrize(
    "land, water, cloud, coding", [(0, 1, 4, "Fmask's classes"), (1, 5, 2, "python-fmask"), (64, 96, 66, "HLS")]
)
def test_three_codings_go_by_the_name_fmask(sim, land, water, cloud, coding):
    for day in (1, 11, 21):
        cloudy = (np.arange(20)[:, None] < 5) & (day > 1)
        for band in USUAL:
            write(sim, f"scenes/2023-01-{day:02}/{band}.tif", np.where(cloudy, 6000, flat(1000)).astype(np.int16))
        mask = np.where(cloudy, cloud, np.where(np.arange(30) < 9, water, land))
        write(sim, f"scenes/2023-01-{day:02}/Fmask.tif", mask.astype(np.uint8))
    values, said = composed("--scale", 0.0001, "--max-cloud", 100)
    assert values == pytest.approx(0.1, abs=1e-4) and coding in said


@pytest.mark.parametrize("names", [("blue", "red", "red edge", "nir"), ("VV", "VH", "HH", "HV")])
def test_files_are_matched_by_whole_names(sim, names):
    def files(stem, image):
        return [write(sim, f"{stem}_{name}.tif", plane) for name, plane in zip(names, rasters.read(image))]

    labels = write(sim, "l.tif", rasters.read(sim.labels), nodata=0)
    potters("train", "--image", *files("a", sim.external), "--labels", labels, "--model", "m.h5")
    target = files("b", sim.target)
    assert np.array_equal(*(classes_of(segment("m.h5", *target[::step], out=f"o{step}")) for step in (1, -1)))


def envi(sim, path, values, line):
    translate(write(sim, "plain.tif", values), path, "-of ENVI")
    Path(f"{path}.aux.xml").unlink(missing_ok=True)
    with Path(path).with_suffix(".hdr").open("a") as header:
        print(line, file=header)
    return path


def test_envis_scale_factor_is_applied(sim):
    image = envi(sim, "t.dat", rasters.read(sim.target) * np.float32(1024), "reflectance scale factor = 1024")
    assert np.array_equal(classes_of(segment(sim.model, image)), classes_of(sim.map))


def test_envis_bad_bands_are_left_out(sim):
    def cube(path, image):
        values = rasters.read(image)
        junk = np.random.default_rng(0).normal(0, 99, values.shape[1:])
        return envi(sim, path, np.insert(values, 2, junk, 0), "bbl = {1, 1, 0, 1, 1}")

    labels = write(sim, "l.tif", rasters.read(sim.labels), nodata=0)
    said = warnings_of("train", "--image", cube("e.dat", sim.external), "--labels", labels, "--model", "m.h5")
    assert "(bbl) leaves out band 3" in said and len(info("m.h5")["bands"]) == 4
    assert np.array_equal(classes_of(segment("m.h5", cube("t.dat", sim.target))), classes_of(sim.map))


def warnings_of_mapping(sim, *images):
    return warnings_of("segment", "--model", sim.model, "--out", "out", "--image", *images)


def test_a_lossy_collar_is_named(sim):
    image = translate(sim.target, "t.tif", "-ot Byte -scale -a_nodata 0 -co COMPRESS=JPEG -co INTERLEAVE=BAND")
    assert "t.tif: is compressed by JPEG" in warnings_of_mapping(sim, image)


def test_voids_in_one_band_are_named(sim):
    values = rasters.read(sim.target)
    values[3, :20, :20] = -9999
    assert "of its band 4 is -9999" in warnings_of_mapping(sim, write(sim, "t.tif", values))


@pytest.mark.parametrize("offset", [0, 1])
def test_an_offset_between_tiles_shows_where_they_overlap(sim, offset):
    values = rasters.read(sim.target)
    other = write(sim, "other.tif", values + offset * np.abs(values).mean())
    tiles = translate(sim.target, "n.tif", "-srcwin 0 0 150 60"), translate(other, "s.tif", "-srcwin 0 50 150 60")
    assert ("s.tif: differs by +" in warnings_of_mapping(sim, *tiles)) == bool(offset)


def test_one_tile_in_two_products_is_mapped_whole(sim):
    files = [
        write(sim, f"{product}/{name}.tif", np.where((np.arange(150) < 75) == product, plane, np.nan))
        for product in (True, False)
        for name, plane in zip(USUAL, rasters.read(sim.target))
    ]
    assert np.array_equal(classes_of(segment(sim.model, *files)), classes_of(sim.map))


def test_pyramids_of_an_earlier_map_go_with_it(sim):
    for name in "classes.aux", "classes.tif.msk":
        (segment(sim.model, sim.target) / name).write_text("old")
        assert not (segment(sim.model, sim.target) / name).exists()


def test_places_on_a_sites_own_grid_keep_its_coordinates(sim):
    image = gdal.Translate("site.tif", str(sim.target))
    image.SetProjection('LOCAL_CS["Site",UNIT["metre",1]]')
    del image
    potters("suggest", "--run", segment(sim.model, "site.tif"), "--out", "s.csv")
    assert all(500_000 < float(row["x"]) < 501_500 for row in csv.DictReader(open("s.csv", encoding="utf-8-sig")))


ODDS = np.random.default_rng(0).dirichlet(np.ones(3), (20, 30)).transpose(2, 0, 1).astype(np.float32)
LIKELIEST = np.array(list(CLASSES))[ODDS.argmax(0)]


def smoothed(*files):
    Path("legend.csv").write_text("code,name\n" + "".join(f"{code},{name}\n" for code, name in CLASSES.items()))
    potters("smooth", "--input", *files, "--legend", "legend.csv", "--lambda", 0, "--out", "out")
    assert {entry["code"]: entry["name"] for entry in summary(Path("out"))["classes"]} == CLASSES
    return classes_of("out")


@pytest.mark.parametrize(
    "names",
    ["X9 X2 X1", "prob_2 prob_1 prob_0", "probability_crops probability_wood probability_water"]
    + [".pred_Crops .pred_Wood .pred_Water", "crops_prob wood_prob water_prob", "rf24_crops rf24_wood rf24_water"],
)
def test_a_band_or_a_file_is_named_for_its_class(sim, names):
    assert np.array_equal(smoothed(write(sim, "p.tif", ODDS[::-1], names.split())), LIKELIEST)
    files = [write(sim, f"2024_{name}.tif", plane) for name, plane in zip(names.split(), ODDS[::-1])]
    assert np.array_equal(smoothed(*files), LIKELIEST)


@pytest.mark.parametrize("pattern", ["lyr.{}", "layer_{}", "b{}", "V{}"])
def test_names_that_are_places_leave_it_to_the_order(sim, pattern):
    assert np.array_equal(smoothed(write(sim, "p.tif", ODDS, map(pattern.format, (1, 2, 3)))), LIKELIEST)


def test_a_band_of_labels_is_no_class_and_sums_may_run_over(sim):
    values = [*(ODDS * np.linspace(1, 1.3, 30, dtype=np.float32)), ODDS.argmax(0).astype(np.float32)]
    assert np.array_equal(smoothed(write(sim, "p.tif", values, [*CLASSES.values(), "label"])), LIKELIEST)


def test_each_tile_may_lack_a_class(sim):
    odds = ODDS.copy()
    odds[0, :10] = odds[2, 10:] = 0
    whole = write(sim, "p.tif", odds / odds.sum(0), CLASSES.values())
    north, south = "-srcwin 0 0 30 10 -b 2 -b 3", "-srcwin 0 10 30 10 -b 1 -b 2"
    found = smoothed(translate(whole, "n.tif", north), translate(whole, "s.tif", south))
    assert np.array_equal(found, np.array(list(CLASSES))[odds.argmax(0)])


def test_nodata_of_0_hides_no_missing_class(sim):
    percent = write(sim, "p.tif", [flat(0, np.uint8), flat(20, np.uint8), flat(30, np.uint8)], nodata=0)
    assert "the bands sum to 50" in refusal("smooth", "--input", percent, "--out", "out")

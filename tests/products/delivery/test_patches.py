"""The minimum mapping unit, and polygons."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr
from scipy import ndimage

from helpers import classes_of, refusal, segment
from support import rasters
from support.program import potters, summary


@pytest.fixture(scope="module")
def speckled(tmp_path_factory):
    """A noisy map with a hole and an islet, across the edge of a tile."""
    folder = tmp_path_factory.mktemp("speckled")
    potters("simulate", "--out", folder, "--size", "600x60", "--classes", 4, "--separation", 1.5)
    (folder / "legend.csv").write_text("1,Wood,#2e7d32\n2,<Crops>,#e0c060\n3,Town,#c0392b\n4,Heath,#8e6bb0\n")
    image = rasters.read(folder / "target.tif")
    islet = image[:, 30, 300].copy()
    image[:, 20:40, 290:310] = np.nan
    image[:, 30, 300] = islet
    rasters.write(folder / "holed.tif", image, folder / "target.tif")
    training = ["--external", folder / "external.tif", "--labels", folder / "external_labels.tif"]
    options = ["--preset", "published", "--spatial", "none", "--new-classes", 0, "--legend", folder / "legend.csv"]
    potters("run", *training, *options, "--target", folder / "holed.tif", "--out", folder / "map", "--probabilities")
    return folder / "map"


def patches(classes):
    """Each pixel's patch, from 1."""
    numbers = np.zeros(classes.shape, int)
    for code in np.unique(classes[classes > 0]):
        numbers += np.where(classes == code, ndimage.label(classes == code)[0] + numbers.max(), 0)
    return numbers


def sieve(run, *options, out="sieved", ranks=1):
    potters("sieve", "--run", run, "--out", out, *options, ranks=ranks)
    return classes_of(out)


def test_no_small_patch_is_left_and_large_ones_stay(speckled):
    before, after = classes_of(speckled), sieve(speckled, "--min-hectares", 0.25)
    old, new = patches(before), patches(after)
    assert np.sum(np.bincount(old.ravel()) < 25) > 1000
    assert sorted(np.bincount(new.ravel()))[:2] == [1, 25]  # The islet has no neighbour.
    assert np.array_equal(after > 0, before > 0) and (after == before)[np.bincount(old.ravel())[old] >= 25].all()
    assert np.array_equal(sieve(speckled, "--min-pixels", 25, out="again", ranks=3), after)

    changed, probabilities = after != before, rasters.read(speckled / "probabilities.tif")
    assert np.array_equal(rasters.read(Path("sieved/second.tif"))[changed], before[changed])
    assert np.array_equal(
        rasters.read(Path("sieved/confidence.tif"))[changed], probabilities[(after[changed] - 1, *np.nonzero(changed))]
    )
    assert [c["pixels"] for c in summary(Path("sieved"))["classes"]] == list(np.bincount(after.ravel())[1:])
    assert Path("sieved/classes.qml").read_text() == (speckled / "classes.qml").read_text()
    dataset = gdal.Open("sieved/classes.tif")
    assert gdal.Info(dataset, format="json")["bands"][0]["categories"][2] == "<Crops>"


def test_a_patch_joins_its_most_probable_neighbour_not_its_largest(speckled):
    before, after = classes_of(speckled), sieve(speckled, "--min-pixels", 2)
    numbers, probabilities = patches(before), rasters.read(speckled / "probabilities.tif")
    single = np.bincount(numbers.ravel())[numbers] == 1
    lone = single & (ndimage.convolve(1 * single, np.ones((3, 3), int)) == 1)
    near = np.array([ndimage.binary_dilation(before == code) & (before != code) for code in range(1, 5)])
    ranked = np.sort(near * (probabilities + 1.0), axis=0)
    contested = lone & (ranked[-2] > 0) & (ranked[-1] > ranked[-2])
    assert contested.sum() > 20
    assert np.array_equal(after[contested], 1 + np.argmax(near * (probabilities + 1.0), axis=0)[contested])


def test_a_map_without_its_probabilities_is_sieved_nearly_alike(speckled):
    shutil.copytree(speckled, "bare", ignore=shutil.ignore_patterns("probabilities.*"))
    assert np.mean(sieve("bare", "--min-pixels", 9) == sieve(speckled, "--min-pixels", 9, out="full")) > 0.95
    assert "is the run itself" in refusal("sieve", "--run", "bare", "--out", "./bare", "--min-pixels", 9)
    assert "either --min-hectares or --min-pixels" in refusal("sieve", "--run", "bare", "--out", "o")


def test_polygons_cover_the_map_with_their_classes_and_confidence(speckled):
    potters("polygons", "--run", speckled, "--out", "map.gpkg", ranks=2)
    classes, confidence = classes_of(speckled), rasters.read_scaled(speckled / "confidence.tif")
    numbers = patches(classes)
    sizes = np.bincount(numbers.ravel())
    means = np.bincount(numbers.ravel(), confidence.ravel()) / sizes
    dataset = ogr.Open("map.gpkg")
    assert dataset.GetLayerCount() == 1 and dataset[0].GetSpatialRef().GetAuthorityCode(None) == "32630"
    assert len(dataset[0]) == numbers.max()
    for feature in dataset[0]:
        shape = feature.GetGeometryRef()
        assert shape.IsValid()
        x, y = min(shape.GetGeometryRef(0).GetPoints())[:2]
        place = int((6_300_000 - y - 5) / 10), int((x + 5 - 500_000) / 10)
        assert feature["class"] == ["Wood", "<Crops>", "Town", "Heath"][classes[place] - 1]
        assert feature["pixels"] == sizes[numbers[place]] == round(shape.Area() / 100)
        assert abs(feature["confidence"] - means[numbers[place]]) < 6e-5
        assert abs(feature["hectares"] / feature["pixels"] - 0.010008) < 1e-6
    assert "exists" in refusal("polygons", "--run", speckled, "--out", "map.gpkg")


def test_a_map_in_parts_is_sieved_and_traced(sim):
    sieved = sieve(segment(sim.model, sim.target, "--layout", "parts"), "--min-pixels", 30)
    assert np.array_equal(sieved, sieve(segment(sim.model, sim.target, out="single"), "--min-pixels", 30, out="other"))
    assert f"Wrote {patches(classes_of('out')).max()} polygons" in potters(
        "polygons", "--run", "out", "--out", "p.gpkg"
    )


@pytest.mark.parametrize("length, stays", [(299, False), (300, True)])
def test_a_thin_patch_is_measured_whole_across_tiles(speckled, length, stays):
    shutil.copytree(speckled, "line")
    classes = np.full((60, 600), 2, np.uint8)
    classes[5, 530 - length : 530] = 3
    gdal.OpenEx("line/classes.tif", gdal.OF_UPDATE, open_options=["@IGNORE_COG_LAYOUT_BREAK=YES"]).WriteArray(classes)
    assert np.array_equal(sieve("line", "--min-pixels", 300), np.where(stays, classes, 2))


def test_polygons_beside_a_raster_of_their_name_leave_it_its_style(sim):
    shutil.copytree(sim.map, "map")
    potters("polygons", "--run", "map", "--out", "map/classes.gpkg")
    assert Path("map/classes.qml").read_bytes() == (sim.map / "classes.qml").read_bytes()
    assert "categorizedSymbol" in Path("map/classes.gpkg.qml").read_text()

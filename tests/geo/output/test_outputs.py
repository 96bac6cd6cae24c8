"""The rasters that potters writes, and their styles."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from osgeo import gdal
from osgeo_utils.samples.validate_cloud_optimized_geotiff import validate

from helpers import refusal, segment, translate
from support import rasters
from support.program import potters
from support.scenes import mosaic
from support.scoring import Scene, scene, transfer


def test_rasters_are_valid_cogs_whose_bytes_do_not_depend_on_the_ranks(sim):
    translate(sim.target, "wide.tif", "-outsize 1300 270")
    one = segment(sim.model, "wide.tif", "--probabilities", out="one")
    three = segment(sim.model, "wide.tif", "--probabilities", out="three", ranks=3)
    assert len(list(one.glob("*.tif"))) == 8
    for path in one.glob("*.tif"):
        assert validate(str(path), full_check=True)[:2] == ([], [])
        assert path.read_bytes() == (three / path.name).read_bytes()
    dataset = gdal.Open(str(one / "confidence.tif"))
    band = dataset.GetRasterBand(1)
    for level in range(3):
        assert np.array_equal(band.GetOverview(level).ReadAsArray(), band.ReadAsArray()[:: 2 << level, :: 2 << level])


def renderer(path):
    return ElementTree.parse(Path(path).with_suffix(".qml")).find("pipe/rasterrenderer")


def test_every_raster_has_a_style_that_fits_it(sim):
    Path("legend.csv").write_text('311,"Wood & <scrub>",#2e7d32\n312,Crops\n411,Bog\n523,Sea\n')
    rasters.write(
        Path("corine.tif"), np.array([0, 311, 312, 411, 523], np.uint16)[rasters.read(sim.labels)], sim.labels, 0
    )
    potters(*sim.run("map", labels="corine.tif"), "--legend", "legend.csv", "--probabilities", "--new-classes", 0)
    entries = [entry.attrib for entry in renderer("map/classes.tif").iter("paletteEntry")]
    assert [entry["value"] for entry in entries] == ["311", "312", "411", "523"]
    assert (entries[0]["label"], entries[0]["color"]) == ("Wood & <scrub>", "#2e7d32")
    ends = {path.stem: renderer(path).get("classificationMax") for path in Path("map").glob("*.tif")}
    assert {name: end for name, end in ends.items() if end} == {
        "confidence": "1",
        "probabilities": "1",
        "novelty": "1",
        "entropy": "1.38629",
        "observed": "4",
    }
    assert [float(stop.get("value")) for stop in renderer("map/confidence.tif").iter("item")] == [0, 0.25, 0.5, 0.75, 1]
    stretch = renderer(sim.target).find("greenContrastEnhancement")
    inside = np.mean(
        [
            float(stretch.findtext("minValue")) < v < float(stretch.findtext("maxValue"))
            for v in rasters.read(sim.target)[1].ravel()
        ]
    )
    assert 0.95 < inside < 0.97


def test_a_style_that_the_user_saved_is_kept(sim):
    out = segment(sim.model, sim.target, "--probabilities")
    (out / "classes.qml").write_text("<qgis/>")
    segment(sim.model, sim.target)
    assert (out / "classes.qml").read_text() == "<qgis/>" and not (out / "probabilities.qml").exists()


def test_write_chooses_the_rasters_and_a_later_command_names_those_that_it_lacks(sim):
    out = segment(sim.model, sim.target)
    segment(sim.model, sim.target, "--write", "classes", "confidence", ranks=2)
    assert sorted(path.name for path in out.glob("*.tif")) == ["classes.tif", "confidence.tif"]
    assert all(path.read_bytes() == (sim.map / path.name).read_bytes() for path in out.glob("*.tif"))
    assert "no second.tif or entropy.tif" in refusal("sieve", "--run", out, "--min-pixels", 9, "--out", "s")
    assert 'no raster "clases"' in refusal(*sim.run("o"), "--write", "clases")


def test_raw_probabilities_are_the_surer_ones_of_the_same_map(sim):
    out = segment(sim.model, sim.target, "--raw-probabilities")
    raw, usual = (rasters.read_scaled(folder / "confidence.tif") for folder in (out, sim.map))
    assert np.array_equal(*(rasters.read(folder / "classes.tif") for folder in (out, sim.map)))
    assert raw.mean() > usual.mean() + 0.01


@pytest.mark.release
def test_the_rasters_of_real_imagery_take_under_three_bytes_a_pixel(data):
    out = transfer(
        scene("carolina_west"), Scene(mosaic(scene("carolina_east").image, 1024, 1024, Path("t.tif"))), Path("o")
    )
    assert sum(path.stat().st_size for path in out.glob("*.tif")) < 2.8 * 1024**2

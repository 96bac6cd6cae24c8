"""Several labelled scenes."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from helpers import accuracy, info, listed, point, refusal, segment, write_features
from support import rasters, trials
from support.program import potters, summary
from support.scoring import Scene


def test_scenes_with_their_own_crs_radiometry_and_classes_teach_one_model(sim):
    words = trials.cut_in_two(Scene(sim.external), (1, 2), Path("."))
    for path in words[4:]:
        gdal.Open(str(path), gdal.GA_Update).SetProjection("EPSG:32733")
    potters("train", *words, "--model", "m.h5")
    assert listed(info("m.h5"), "code") == [(1,), (2,), (3,), (4,)]
    assert accuracy(segment("m.h5", sim.external), sim.labels) > 0.99
    assert summary(Path("out"))["alignment"]["gain"] == pytest.approx([0.85] * 4, abs=0.05)

    Path("scenes.toml").write_text('scene = [["{1}", "{2}"], ["{4}", "{5}"]]'.format(*words))
    potters("train", "--config", "scenes.toml", "--model", "again.h5", ranks=3)
    assert Path("again.h5").read_bytes() == Path("m.h5").read_bytes()
    assert "takes the place of" in refusal("train", *words, "--labels", sim.labels, "--model", "m.h5")
    assert "an image and then its labels" in refusal("train", "--scene", sim.external, "--model", "m.h5")


def test_classes_that_are_only_text_are_matched_by_name(sim):
    labels, names = rasters.read(sim.labels), {1: "Wood", 2: "crops", 3: "Town", 4: "Heath"}
    words = []
    for lacking in (2, 4):
        places = [(x, y) for x, y in np.ndindex(150, 110) if (x * y) % 41 == lacking and labels[y, x] != lacking]
        features = [(point(x, y), {"kind": names[labels[y, x]]}) for x, y in places]
        words += ["--scene", sim.external, write_features(f"{lacking}.gpkg", features)]
    potters("train", *words, "--model", "m.h5")
    assert listed(info("m.h5"), "code", "name") == [(1, "crops"), (2, "Heath"), (3, "Town"), (4, "Wood")]
    mapped = rasters.read(segment("m.h5", sim.external) / "classes.tif")
    assert np.mean(mapped == np.array([0, 4, 1, 3, 2])[labels]) > 0.98

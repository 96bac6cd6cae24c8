"""Every example, and the tutorial word for word."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from catalogue import Catalogue
from helpers import info
from support import rasters
from support.program import POTTERS, ROOT, call, summary

pytestmark = pytest.mark.release


def test_the_simulation_study_shows_the_spatial_terms_worth(monkeypatch):
    monkeypatch.setenv("POTTERS", str(POTTERS))
    printed = call(ROOT / "examples" / "simulation_study.py", "study")
    without, spatial, robust = (float(figure) for figure in re.findall(r"accuracy ([\d.]+)%", printed))
    assert without < 96 and spatial > 99 and robust > 99
    _, *with_neighbours = (set(json.loads(found)) for found in re.findall(r"truly (\[.*\])", printed))
    assert [found & {8, 9} for found in with_neighbours] == [{8, 9}] * 2


def made_up_scenes(server, name, west, north, days):
    """Stripes of three habitats over a region, once in each season."""
    chance = np.random.default_rng(len(name))
    stripes = np.arange(90) // 30 * np.ones((80, 1), int)
    for day in days:
        assets = {}
        for b, band in enumerate(["red", "green", "blue", "nir", "swir16", "swir22", "scl"]):
            values = 2000 + 400 * np.roll([0, 1, 3], b)[stripes] + chance.normal(0, 80, stripes.shape)
            path = rasters.write(
                Path(f"{name}_{day}_{band}.tif"), (4 + 0 * values if band == "scl" else values).astype(np.uint16)
            )
            gdal.Translate(
                f"files/{path}", str(path), outputSRS="EPSG:4326", outputBounds=[west, north, west + 0.18, north - 0.12]
            )
            assets[band] = {
                "href": f"{server.url}/files/{path}",
                "raster:bands": [{"scale": 1e-4, "offset": -0.1}] if b < 6 else [{}],
            }
        server.items.append({"id": f"{name}_{day}", "properties": {"datetime": f"{day}T11:00:00Z"}, "assets": assets})


def test_the_case_study_runs_against_a_stand_in(monkeypatch):
    os.mkdir("files")
    server = Catalogue(Path("files").resolve())
    made_up_scenes(server, "england", -2.48, 55.37, ["2019-10-01", "2020-04-01", "2020-07-01"])
    made_up_scenes(server, "glensaugh", -2.64, 56.96, ["2023-10-01", "2024-04-01", "2024-07-01"])
    corners = [(0, 55), (0.06, 55), (0.06, 56), (0, 56), (0, 55)]
    Path("labels.json").write_text(
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    {
                        "type": "Feature",
                        "properties": {"habitat": habitat},
                        "geometry": {
                            "type": "Polygon",
                            "coordinates": [[(-2.48 + 0.06 * n + x, y) for x, y in corners]],
                        },
                    }
                    for n, habitat in enumerate(["Bog", "Bracken", "Water"])
                ],
            }
        )
    )
    monkeypatch.setenv("POTTERS", str(POTTERS))
    monkeypatch.setenv("STAC_URL", f"{server.url}/v1")
    call(ROOT / "examples" / "glensaugh" / "run.sh", "labels.json", "habitat", "study")
    server.shutdown()

    model, run = info("study/map/model.h5"), summary(Path("study/map"))
    assert (len(model["bands"]), model["bands"][6], model["components"]) == (21, "autumn_NDWI", 6)
    assert run["settings"]["class_trust"] == {"Bracken": 0.01} and run["valid_pixels"] == pytest.approx(
        50 * 67, rel=0.05
    )


def follow(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    done = subprocess.run(
        ["bash", "-euc", "\n".join(blocks)],
        capture_output=True,
        text=True,
        env={**os.environ, "PATH": f"{POTTERS.parent}:{os.environ['PATH']}"},
    )
    assert done.returncode == 0, done.stderr


def test_the_three_years_run_word_for_word():
    follow("updating.md")
    changed = rasters.read_scaled(Path("2025/change.tif")) > 0.5
    assert changed[100:160, 150:210].mean() > 0.7 and changed[:, :140].mean() < 0.01
    last = rasters.read(Path("years/last_change.tif"))
    assert np.mean(last[100:160, 30:90] == 2024) > 0.7 and np.mean(last[100:160, 150:210] == 2025) > 0.7
    assert np.mean(last[:90] > 0) < 0.01


def test_the_tutorial_runs_word_for_word(data):
    Path("nc").symlink_to(data / "as_found/north_carolina")
    shutil.copy(ROOT / "examples/tutorial/legend.csv", ".")
    follow("tutorial.md")
    assert Path("final/patches.gpkg").exists() and "superclass" in Path("final/areas.csv").read_text()
    assert np.array_equal(*(rasters.read(Path(run, "classes.tif")) for run in ("map", "again")))
    headline = re.search(r"(\d+)\.\d% ± (\d)\.\d% of the map is right", Path("final/handover.html").read_text())
    assert int(headline[1]) in range(50, 57) and headline[2] == "3"  # The tutorial says so.

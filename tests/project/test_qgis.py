"""The Processing provider, in QGIS itself. scripts/test_qgis.sh installs that."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import assert_same_bits, box, write_features
from support.program import POTTERS, ROOT, potters

pytestmark = [pytest.mark.release, pytest.mark.skipif(not shutil.which("qgis_process"), reason="QGIS is not installed")]


@pytest.fixture(autouse=True)
def profile(in_own_folder, monkeypatch):
    settings = {
        "POTTERS": POTTERS,
        "QGIS_CUSTOM_CONFIG_PATH": Path("profile").resolve(),
        "QGIS_PLUGINPATH": ROOT / "qgis_plugin",
        "PYTHONPATH": f"{ROOT}/qgis_plugin:/usr/share/qgis/python/plugins",
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": Path.cwd(),
        "HOME": Path.cwd(),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, str(value))


def process(*words):
    # Debian 12's wrapper adds QGIS's own --noversioncheck, which this program refuses.
    program = shutil.which("qgis_process.bin") or "qgis_process"
    return subprocess.run([program, *map(str, words)], capture_output=True, text=True, timeout=120)


def algorithm(name, **values):
    done = process("run", f"potters:{name}", "--json", *(f"--{key}={value}" for key, value in values.items()))
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout[done.stdout.index("{") :])["results"]


def test_a_whole_job_runs_through_qgis_process(sim):
    assert process("plugins", "enable", "potters_processing").returncode == 0
    inputs = {"EXTERNAL": sim.external, "LABELS": sim.labels, "TARGET": sim.target}
    made = algorithm("run", **inputs, PROBABILITIES="true", OUT="map")
    assert_same_bits(sim.map, "map")
    algorithm("suggest", RUN=made["CLASSES"], COUNT=7, BLIND="true", OUT="places.gpx")
    assert Path("places.gpx").read_text().count("<wpt") == 7
    algorithm("assess", MAP=made["CLASSES"], TRUTH=sim.truth, RECODE="5=5", OUT="map")
    assert json.loads(Path("map/assessment.json").read_text())["overall_accuracy"] > 0.95
    write_features("regions.gpkg", [(box(0, 0, 70, 110), {"name": "West"})])
    table = algorithm("areas", RUN="map", REGIONS="regions.gpkg", REGION_FIELD="name", OUT="areas.csv")["TABLE"]
    assert sum(int(row["pixels"]) for row in csv.DictReader(open(table))) == 70 * 110
    sieved = algorithm("sieve", RUN="map", MIN_HECTARES=0.2, OUT="sieved")["CLASSES"]
    assert Path(algorithm("polygons", RUN=sieved, OUT="patches.gpkg")["PATCHES"]).exists()
    assert Path(algorithm("parcels", RUN=sieved, PARCELS="patches.gpkg", OUT="parcels.gpkg")["MAPPED"]).exists()
    page = algorithm("publish", RUN=sieved, TITLE="-Moor; fell")["PAGE"]
    assert "<title>-Moor; fell</title>" in Path(page).read_text()

    refused = process("run", "potters:sieve", "--RUN=map", "--OUT=other")
    assert refused.returncode != 0 and "give either --min-hectares or --min-pixels" in refused.stdout + refused.stderr


def in_qgis(scenario, *arguments, prefix=()):
    words = [*prefix, sys.executable, ROOT / "tests/support/in_qgis.py", scenario, *arguments]
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])


def test_loaded_layers_go_in_and_styled_ones_come_out(sim):
    seen = in_qgis("layers", sim.target, sim.truth)
    assert seen["renderers"] == {
        "Classes (map)": "paletted",
        "Confidence (map)": "singlebandpseudocolor",
        "Patches (patches)": "categorizedSymbol",
    }
    assert seen["legend"] == ["Wood", "Crops"]  # The layer's filter has left out the rest.
    assert seen["regions"] == ["second"]


def test_a_run_shows_progress_and_can_be_cancelled(sim):
    potters("simulate", "--out", ".", "--size", "500x500")
    seen = in_qgis("cancel", sim.model.parent.parent)
    assert 0 < seen["progress"] < 100 and not seen["ok"] and not seen["children"]
    assert not Path("map/classes.tif").exists() and not Path("map/.segment.partial").exists()


def test_a_form_opens_with_the_usual_options_first(sim, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    seen = in_qgis("form", sim.target, os.environ.get("POTTERS_FORM", "form.png"), prefix=["xvfb-run", "-a"])
    reference = {entry["name"]: entry for entry in json.loads(potters("--manual=json"))["commands"]}
    assert seen["algorithms"] == [
        "areas",
        "assess",
        "audit",
        "parcels",
        "polygons",
        "publish",
        "run",
        "sieve",
        "suggest",
    ]
    usual = {option["name"].upper().replace("-", "_") for option in reference["run"]["options"] if option["usual"]}
    assert set(seen["shown"]) == usual
    assert seen["untouched"] == ["out"]  # No other field sends a value that the user has not chosen.

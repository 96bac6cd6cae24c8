"""handover.html, item.json and SHA256SUMS."""

import csv
import hashlib
import json
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pytest
from osgeo import gdal, ogr, osr

from browser import Page, Printed
from helpers import box, point, refusal, warnings_of, write_features
from support import rasters
from support.program import potters, summary

TITLE = "Moor & <b>fell</b>, été"


def cells(page):
    """The rows of the table of hectares."""
    table = re.search("<h2>Areas</h2>.*?</table>", page, re.S)[0]
    return [Page(row).texts for row in re.findall("<tr.*?</tr>", table)]


@pytest.fixture
def run(sim):
    shutil.copytree(sim.map, "map")
    truth = rasters.read(sim.truth)
    places = [(x, y) for x in range(2, 150, 6) for y in range(2, 110, 6)]
    write_features("truth.gpkg", [(point(x, y), {"class": int(truth[y, x])}) for x, y in places])
    write_features("regions.gpkg", [(box(0, 0, 70, 110), {"name": "<West>"}), (box(70, 0, 80, 110), {"name": "East"})])
    return Path("map")


def test_the_page_has_the_figures_of_areas_and_assess(run):
    truth = "--truth", "truth.gpkg", "--recode", "5=5"
    imprint = "--title", TITLE, "--author", "A & B", "--licence", "CC-BY-4.0", "--credit", "Imagery: <ESA>"
    potters("publish", "--run", run, *truth, "--regions", "regions.gpkg", *imprint, "--date", "2024-06-01", ranks=2)
    page = (run / "handover.html").read_text()
    parsed = Page(page)
    assert {TITLE, "A & B · 2024-06-01", "Licence: CC-BY-4.0", "Imagery: <ESA>"} <= set(parsed.texts)
    assert "b" not in parsed.tags and all(link.startswith("data:") for link in parsed.links)
    assert not re.search(r"--[a-z]|`|run again", " ".join(Page(page.split("</style>")[1]).texts))

    expected = []
    for regions in ([], ["--regions", "regions.gpkg"]):
        potters("areas", "--run", run, *truth, *regions, "--out", "areas.csv")
        expected += [row for row in csv.DictReader(open("areas.csv", encoding="utf-8-sig")) if int(row["pixels"])]
    assert [row for row in cells(page) if len(row) == 1] == [["The whole map"], ["<West>"], ["East"]]
    shown = [float(row[c].strip("± ")) for row in cells(page)[1:] if len(row) == 6 for c in (2, 4, 5)]
    wanted = [float(row[f"{kind}hectares"]) for row in expected for kind in ("", "estimated_", "margin_")]
    assert shown == pytest.approx(wanted, abs=0.006)
    figures = json.loads(potters("assess", "--map", run / "classes.tif", *truth, "--json"))
    assert "{value:.1%} ± {margin:.1%} of the map is right".format(**figures["stratified"]["overall_accuracy"]) in page


def test_without_truth_it_takes_the_runs_assessment_or_says_there_is_none(run):
    assert "has not been assessed" in warnings_of("publish", "--run", run)
    page = (run / "handover.html").read_text()
    assert "has not been measured" in page and "±" not in page
    potters("assess", "--map", run / "classes.tif", "--truth", "truth.gpkg", "--out", run)
    potters("publish", "--run", run, "--regions", "regions.gpkg")
    recalled = cells((run / "handover.html").read_text())
    assert recalled[-1][-1].startswith("±")
    Path("truth.gpkg").unlink()
    potters("publish", "--run", run)
    assert cells((run / "handover.html").read_text())[1:5] == recalled[2:6]


def test_the_item_and_the_checksums_describe_the_files(sim):
    potters(*sim.run("a map"), "--layout", "parts")
    run = Path("a map")
    (run / "notes #1.csv").write_text("x")
    potters("publish", "--run", run, "--date", "2024-06-01/2024-08-31", "--licence", "Ask us", "--author", "A")
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=run, check=True)
    summed = {line[66:] for line in (run / "SHA256SUMS").read_text().splitlines()}
    assert summed == {str(file.relative_to(run)) for file in run.rglob("*") if file.is_file()} - {"SHA256SUMS"}

    item = json.loads((run / "item.json").read_text())
    assert (item["type"], item["stac_version"], item["id"], item["links"]) == ("Feature", "1.0.0", "a map", [])
    assert [link.split("/")[3] for link in item["stac_extensions"]] == ["classification", "projection", "file"]
    own = item["properties"]
    assert (own["datetime"], own["end_datetime"], own["license"]) == (None, "2024-08-31T23:59:59Z", "proprietary")
    assert (own["proj:epsg"], own["proj:shape"]) == (32630, [110, 150])
    assert own["proj:transform"] == [10, 0, 500_000, 0, -10, 6_300_000]
    for asset in item["assets"].values():
        stored = (run / unquote(asset["href"])).read_bytes()
        assert (asset["file:size"], asset["file:checksum"]) == (
            len(stored),
            "1220" + hashlib.sha256(stored).hexdigest(),
        )
        assert isinstance(asset["roles"], list) and not re.search("[ #]", asset["href"])
    assert [
        (c["value"], c["name"], "#" + c["color_hint"].lower())
        for c in item["assets"]["classes"]["classification:classes"]
    ] == [(c["code"], c["name"], c["colour"]) for c in summary(run)["classes"]]

    potters(*sim.run(run))
    assert not any((run / name).exists() for name in ("handover.html", "item.json", "SHA256SUMS"))


def placed_map(codes, transform, epsg, names=("Heather", "Bracken", "Absent")):
    """Publishes a map of those codes, from 0, and returns its Item."""
    probabilities = np.float32([codes == k for k in range(len(names))])
    dataset = gdal.GetDriverByName("GTiff").Create("p.tif", *codes.shape[::-1], len(names), gdal.GDT_Float32)
    dataset.WriteArray(probabilities)
    if epsg:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(f"EPSG:{epsg}")
    del dataset
    colours = ["#aa00aa", "#00aa00"] + [f"#{k:02x}8080" for k in range(len(names) - 2)]
    Path("l.csv").write_text("".join(f"{k + 1},{name},{colours[k]}\n" for k, name in enumerate(names)))
    potters("smooth", "--input", "p.tif", "--legend", "l.csv", "--lambda", 0, "--out", "map")
    potters("publish", "--run", "map", "--title", "A long title for a small moor, " * 4, "--credit", "Imagery")
    return json.loads(Path("map/item.json").read_text())


@pytest.mark.parametrize(
    "transform, epsg, kind, bbox",
    [
        ((-3, 0.01, 0, 57, 0, -0.01), 4326, "Polygon", [-3, 56.8, -2.6, 57]),
        ((-3, 0.01, 0, 56.8, 0, 0.01), 4326, "Polygon", [-3, 56.8, -2.6, 57]),
        ((179.8, 0.01, 0, -16, 0, -0.01), 4326, "MultiPolygon", [179.8, -16.2, -179.8, -16]),
        ((-200_000, 10_000, 0, 100_000, 0, -10_000), 3031, "Polygon", [-180, -90, 180, -87.94]),
    ],
)
def test_the_footprint_is_valid_anywhere(transform, epsg, kind, bbox):
    item = placed_map(np.zeros((20, 40), int), transform, epsg)
    assert item["geometry"]["type"] == kind and item["bbox"] == pytest.approx(bbox, abs=0.01)
    assert ogr.CreateGeometryFromJson(json.dumps(item["geometry"])).IsValid()
    for ring in np.reshape(item["geometry"]["coordinates"], (2 if kind == "MultiPolygon" else 1, -1, 2)):
        assert np.cross(ring[:-1], ring[1:]).sum() > 0 and abs(ring[:, 0]).max() <= 180  # Anticlockwise.


def test_a_map_with_no_place_has_no_footprint_and_counts_pixels():
    item = placed_map(np.zeros((20, 40), int), None, None)
    assert item["geometry"] is None and "bbox" not in item and item["properties"]["proj:epsg"] is None
    assert cells(Path("map/handover.html").read_text())[1] == ["Heather", "1", "800", "100.0%"]


def test_north_is_true_north():
    placed_map(np.zeros((20, 40), int), (200_000, 10, 0, 7_000_000, 0, -10), 32630)
    utm, degrees = osr.SpatialReference(), osr.SpatialReference()
    utm.ImportFromEPSG(32630)
    degrees.ImportFromEPSG(4326)
    latitude, longitude, _ = osr.CoordinateTransformation(utm, degrees).TransformPoint(200_200, 6_999_900)
    convergence = np.degrees(np.arctan(np.tan(np.radians(-3 - longitude)) * np.sin(np.radians(latitude))))
    turn = re.search(r'aria-label="North".*?rotate\((.*?)\)', Path("map/handover.html").read_text())[1]
    assert float(turn) == pytest.approx(convergence, abs=0.02) and convergence > 5


@pytest.mark.release
@pytest.mark.parametrize("rows, columns, classes", [(900, 60, 3), (50, 900, 3), (300, 300, 3), (420, 300, 60)])
def test_the_first_printed_page_is_a_whole_map_sheet(rows, columns, classes):
    names = ["Heather", "Bracken", *(f"Upland habitat of kind {k}" for k in range(classes - 3)), "Absent"]
    codes = np.zeros((rows, columns), int)
    codes[rows // 2 :] = 1
    for k in range(2, classes - 1):
        codes[rows // 2 : rows // 2 + 4, 4 * k : 4 * k + 4] = k
    placed_map(codes, (500_000, 10, 0, 6_300_000, 0, -10), 32630, names)
    paper = Printed("map/handover.html")
    sheet = paper.pages[0]
    assert all(name in sheet for name in names[:-1]) and "Absent" not in sheet and paper.pages[1].startswith("Areas")
    assert all(text in sheet for text in ("A long title", "UTM zone 30N (EPSG:32630)", " N ", "Mapped with potters"))
    assert re.search(r"\b50\d000\b", sheet)

    # Each half of the map is all there, at the scale that the sheet gives.
    millimetres = 10_000 / int(re.search(r"Scale 1:([\d,]+)", sheet)[1].replace(",", ""))
    assert max(rows, columns) * millimetres > 110
    for colour in ("#aa00aa", "#00aa00"):
        area = paper.where(0, colour).sum() / paper.PIXELS_A_MILLIMETRE**2
        assert area == pytest.approx(rows * columns / 2 * millimetres**2, rel=0.1)


def test_what_cannot_be_published_is_named(run):
    assert "--date" in refusal("publish", "--run", run, "--date", "2024-02-30", ranks=2)
    assert "not the folder of a run" in refusal("publish", "--run", "nowhere")
    (run / "item.json").write_text('{"id": "a scene"}')
    assert "item.json: is not one that potters wrote" in refusal("publish", "--run", run)
    (run / "item.json").unlink()
    (run / "assessment.json").write_text("[1]")
    assert "is damaged" in refusal("publish", "--run", run) and not (run / "handover.html").exists()

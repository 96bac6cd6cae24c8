"""report.html in a real browser."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from browser import Page, Printed, chromium
from helpers import classes_of, point, refusal, write_features
from support import rasters
from support.program import potters, summary

NAME = '<b>&"'


# In a frame of a phone's width, what a reader would see before and after dragging the divider.
PROBE = """<iframe style="width:375px;height:700px" srcdoc="%s"></iframe><script>onload = () => {
  const page = frames[0].document, input = page.querySelector('.map input');
  const width = (selector) => page.querySelector(selector)?.getBoundingClientRect().width;
  const clip = () => frames[0].getComputedStyle(page.querySelector('.upper')).clipPath;
  const before = clip();
  input.value = 20;
  input.dispatchEvent(new Event('input'));
  document.body.textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth, clips: [before, clip()],
    body: width('h1'), map: width('.map img'), bar: width('.scale'), label: page.querySelector('.scale').textContent,
    pictures: [...page.images].map(i => i.naturalWidth), markup: page.body.innerHTML});
}</script>"""


def rendered(path):
    """The findings of the probe in Chromium."""
    Path("probe.html").write_text('<meta charset="utf-8">' + PROBE % html.escape(path.read_text()))
    dumped = chromium(["--dump-dom"], "probe.html")
    return json.loads(html.unescape(re.search("<body>(.*)</body>", dumped, re.S)[1]))


@pytest.mark.release
def test_the_report_stands_alone_and_keeps_names_as_text(sim):
    Path("legend.csv").write_text('1,"<b>&"""\n2,</svg><script>alert(1)</script>\n')
    potters(*sim.run("map"), "--legend", "legend.csv", "--truth", sim.truth)
    seen = rendered(Path("map/report.html"))
    assert seen["overflow"] == 0 and seen["map"] == seen["body"]
    assert seen["clips"] == ["inset(0px 0px 0px 50%)", "inset(0px 0px 0px 20%)"]
    assert seen["label"] == "500 m" and seen["bar"] / seen["map"] == pytest.approx(500 / 1500, abs=0.003)
    page = Page(seen["markup"])
    assert "b" not in page.tags and "script" not in page.tags
    assert page.texts.count(NAME) >= 6
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert [width for width in seen["pictures"] if width != 41] == [150] * 11 and 41 in seen["pictures"]
    for title in (
        "Maps",
        "Areas",
        "New classes",
        "Assessment",
        "Spectra",
        "Fit and interactions",
        "Timings and settings",
    ):
        assert title in page.texts


def test_the_report_can_be_written_again_with_a_later_assessment(sim):
    shutil.copytree(sim.map, "map")
    potters("report", "--run", "map", "--out", "again.html")
    assert Path("again.html").read_text() == (sim.map / "report.html").read_text()
    potters("assess", "--map", "map/classes.tif", "--truth", sim.truth, "--out", "map")
    potters("report", "--run", "map")
    assert "Assessment" in Page(Path("map/report.html").read_text()).texts
    Path("map/summary.json").write_text("{}")
    assert "summary.json: is not the summary of a run" in refusal("report", "--run", "map")


def opening(folder):
    return "".join(
        Page(re.search('<div class="verdict.*?</div>', Path(folder, "report.html").read_text(), re.S)[0]).texts
    )


def test_the_verdict_and_the_markers_follow_the_truth(sim):
    shutil.copytree(sim.map, "map")
    assert opening("map").startswith(f"About {summary(sim.map)['expected_accuracy']:.0%} of this map is expected")
    mapped = classes_of("map")
    places = [(x, y) for x in range(5, 150, 10) for y in range(5, 110, 10) if mapped[y, x] < 5]
    truth = [(point(x, y), {"class": int(mapped[y, x] % 4 + 1 if x == 25 else mapped[y, x])}) for x, y in places]
    potters("assess", "--map", "map/classes.tif", "--truth", write_features("p.gpkg", truth), "--out", "map", ranks=2)
    potters("report", "--run", "map")
    assert f"judging by {len(places)} pixels of truth" in opening("map") and "potters areas" in opening("map")
    (wrong,) = re.findall('<path d="([^"]*)" stroke="#e8590c"', Path("map/report.html").read_text())
    assert sorted(re.findall(r"M(\d+)\.5 (\d+)\.5", wrong)) == sorted((str(x), str(y)) for x, y in places if x == 25)


def test_a_calibrated_folder_has_a_report_of_its_own(sim):
    shutil.copytree(sim.map, "map")
    potters("calibrate", "--run", "map", "--points", sim.truth)
    written = Path("map/calibrated/report.html").read_text()
    potters("report", "--run", "map/calibrated")
    assert Path("map/calibrated/report.html").read_text() == written and 'alt="The image"' in written
    assert "16500 points that it was calibrated on" in opening("map/calibrated")


@pytest.mark.release
def test_on_paper_a_tall_map_is_whole_and_beside_its_legend():
    potters("simulate", "--out", ".", "--size", "60x700", "--classes", 3)
    Path("legend.csv").write_text("1,Heather,#aa00aa\n2,Bracken,#00aa00\n3,Scree,#0000aa\n")
    long = Path("a_long_name_" * 12)
    long.mkdir()
    shutil.copy("target.tif", long)
    inputs = "--external", "external.tif", "--labels", "external_labels.tif", "--legend", "legend.csv"
    potters("run", *inputs, "--target", long / "target.tif", "--out", "map", "--new-classes", 0)
    potters("report", "--run", "map", "--title", "Moor & fell", "--author", "A consultancy")
    paper = Printed("map/report.html")
    assert paper.pages[0].startswith("Moor & fell A consultancy") and "Drag" not in " ".join(paper.pages)
    assert "Heather" in paper.pages[0] and "The classes." in paper.pages[0]
    covered = sum(paper.where(0, colour) for colour in ("#aa00aa", "#00aa00", "#0000aa")).sum()
    assert covered / paper.PIXELS_A_MILLIMETRE**2 > 0.6 * 150 * 150 * 60 / 700  # Under the swipe it would be half.
    assert long.name in "".join(paper.pages).replace(" ", "")


@pytest.mark.parametrize("preset", ["robust", "published"])
def test_a_new_class_is_shown_in_the_image_with_its_places(sim, preset):
    run = Path("map")
    job = "segment", "--image", sim.target, *(["--model", sim.model] if preset == "robust" else ["--baseline", 4])
    potters(*job, "--out", run, "--tile-size", 32, ranks=3)
    potters(*job, "--out", "alone")
    new, alone = (max(summary(Path(f))["classes"], key=lambda c: c["new"] * c["pixels"]) for f in (run, "alone"))
    assert new["places"] == alone["places"]
    assert len(new["places"]) >= 3
    page, image = (run / "report.html").read_text(), rasters.read(sim.target)
    for place in new["places"]:
        x, y, (longitude, latitude) = place["column"], place["row"], place["degrees"]
        assert classes_of(run)[y, x] == new["code"] and f"{latitude:.5f}, {longitude:.5f}; column {x}" in page
        picture = gdal.Open(str(run / f"report.previews/place_{x}_{y}.png")).ReadAsArray()
        red = np.pad(image[summary(run)["display_bands"][0] - 1], 20, constant_values=np.nan)[y:, x:][:41, :41]
        assert np.array_equal(picture[3] > 0, ~np.isnan(red))
        assert np.corrcoef(picture[0][picture[3] > 0], red[picture[3] > 0])[0, 1] > 0.9


def test_a_sieved_map_is_assessed_as_its_run_was(sim):
    shutil.copytree(sim.map, "map")
    shutil.copy(sim.truth, "truth.tif")
    potters("assess", "--map", "map/classes.tif", "--truth", "truth.tif", "--recode", "5=5", "--out", "map")
    potters("sieve", "--run", "map", "--min-pixels", 200, "--out", "sieved", ranks=2)
    before, after = (
        json.loads(Path(run, "assessment.json").read_text())["overall_accuracy"] for run in ("map", "sieved")
    )
    assert before != after == pytest.approx(np.mean(classes_of("sieved") == rasters.read(sim.truth)))
    assert opening("sieved").startswith(f"{after:.1%}")
    Path("truth.tif").unlink()
    potters("sieve", "--run", "map", "--min-pixels", 200, "--out", "sieved")
    assert opening("sieved").startswith(f"Before it was sieved, {before:.1%}")
    assert not Path("sieved/assessment.json").exists()


@pytest.mark.release
def test_zones_show_the_view_in_which_they_differ(data):
    scenes = data / "scenes"
    training = "--external", scenes / "herault_4.tif", "--labels", scenes / "herault_4_labels.tif"
    potters("run", *training, "--target", scenes / "herault_1.tif", "--out", "map")
    rows = re.findall(r"<tr><td><i [^>]*></i>\d+</td><td>[\d.]+%</td>(.*)</tr>", Path("map/report.html").read_text())
    assert len(set(rows)) == len(summary(Path("map"))["zones"]) > 1

"""report.html in a real browser."""

import html.parser
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from helpers import classes_of, point, refusal, write_features
from support.program import potters, summary

NAME = '<b>&"'


class Page(html.parser.HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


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
    browser = shutil.which("chromium")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    Path("probe.html").write_text('<meta charset="utf-8">' + PROBE % html.escape(path.read_text()))
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={Path('profile').resolve()}",
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    dumped = subprocess.run(
        [browser, *flags, "--dump-dom", Path("probe.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    ).stdout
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
    assert seen["pictures"] == [150] * 11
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

"""report.html in a real browser."""

import html.parser
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from helpers import refusal
from support.program import potters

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


def rendered(path):
    """The page as Chromium parsed it, with the widths of its decoded pictures as the title."""
    browser = shutil.which("chromium")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    probe = "<script>onload = () => document.title = [...document.images].map(i => i.naturalWidth).join(' ')</script>"
    Path("probe.html").write_text(path.read_text().replace("</body>", probe + "</body>"))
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
    return subprocess.run(
        [browser, *flags, "--dump-dom", Path("probe.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    ).stdout


def test_the_report_stands_alone_and_keeps_names_as_text(sim):
    Path("legend.csv").write_text('1,"<b>&"""\n2,</svg><script>alert(1)</script>\n')
    potters(*sim.run("map"), "--legend", "legend.csv", "--truth", sim.truth)
    markup = rendered(Path("map/report.html"))
    page = Page(markup)
    assert "b" not in page.tags and page.tags.count("script") == 1  # The probe.
    assert page.texts.count(NAME) >= 6
    assert all(link.startswith("data:image/png;base64,") for link in page.links)
    assert re.search("<title>(.*)</title>", markup)[1].split() == ["150"] * 11
    for title in ("Maps", "Areas", "New classes", "Assessment", "Spectra", "The ELBO", "Timings and settings"):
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

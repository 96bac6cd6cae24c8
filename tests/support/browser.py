"""Pages in Chromium, on a screen and on paper."""

import html.parser
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal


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


def chromium(action, path):
    browser = shutil.which("chromium")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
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
    words = [browser, *flags, *action, Path(path).resolve().as_uri()]
    return subprocess.run(words, capture_output=True, text=True, check=True, timeout=120).stdout


class Printed:
    """A page as a PDF. It needs poppler-utils."""

    PIXELS_A_MILLIMETRE = 4

    def __init__(self, path):
        chromium(["--no-pdf-header-footer", "--print-to-pdf=printed.pdf"], path)
        text = subprocess.run(["pdftotext", "-layout", "printed.pdf", "-"], capture_output=True, text=True, check=True)
        self.pages = [" ".join(page.split()) for page in text.stdout.split("\f")[:-1]]

    def where(self, page, colour):
        """Whether each pixel of a page has a colour such as "#2f6fd0"."""
        options = ["-r", 25.4 * self.PIXELS_A_MILLIMETRE, "-f", page + 1, "-l", page + 1, "-png", "-singlefile"]
        subprocess.run(["pdftoppm", *map(str, options), "printed.pdf", "page"], check=True)
        wanted = np.array(list(bytes.fromhex(colour[1:])))[:, None, None]
        return (abs(gdal.Open("page.png").ReadAsArray() - wanted) < 4).all(axis=0)

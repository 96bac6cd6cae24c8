"""A composite of files on a server: what it fetches, and how it carries on after trouble."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from catalogue import Catalogue
from helpers import attempt, refusal
from support import rasters
from support.program import POTTERS, potters

COMPOSITE = ["composite", "--items", "items.json", "--bands", "red", "--out", "c.tif", "--threads", 1]


@pytest.fixture
def server():
    """One scene of four blocks of 1024 × 1024 pixels, as Earth Search has them, and the composite's values."""
    os.mkdir("files")
    counts = np.random.default_rng(0).integers(1, 9000, (1100, 2048)).astype(np.uint16)
    options = "-of COG -co BLOCKSIZE=1024 -co OVERVIEWS=NONE -a_srs EPSG:32630 -a_ullr 0 11000 20480 0"
    gdal.Translate("files/red.tif", str(rasters.write(Path("plain.tif"), counts)), options=options).FlushCache()
    catalogue = Catalogue(Path("files").resolve())
    assets = {"red": {"href": f"{catalogue.url}/files/red.tif", "raster:bands": [{"scale": 1, "offset": 0}]}}
    item = {"id": "a", "properties": {"datetime": "2024-06-02T11:00:00Z"}, "assets": assets}
    Path("items.json").write_text(json.dumps({"type": "FeatureCollection", "features": [item]}))
    catalogue.counts, catalogue.size = counts, Path("files/red.tif").stat().st_size
    yield catalogue
    catalogue.shutdown()
    catalogue.server_close()


def test_each_block_is_fetched_once_through_many_failures(server):
    server.faults = [("red", 503)] * 6
    done = attempt(*COMPOSITE, env={"GDAL_CACHEMAX": "1", "CPL_VSIL_CURL_CACHE_SIZE": "16384"})
    assert done.returncode == 0 and not server.faults, done.stderr
    assert np.array_equal(rasters.read(Path("c.tif")), server.counts) and server.bytes_served < 1.05 * server.size


@pytest.mark.parametrize("number, status", [(signal.SIGKILL, -9), (signal.SIGUSR1, 75), (None, 1)])
def test_a_broken_composite_resumes_with_what_it_had(server, number, status):
    server.down_after = 0.4 * server.size
    words = [str(word) for word in (POTTERS, *COMPOSITE, "--retries", 20 if number else 0)]
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        while number and not server.refusals:
            assert process.poll() is None
            time.sleep(0.01)
        if number:
            process.send_signal(number)
            server.down_after = None
        assert process.wait(60) == status and not Path("c.tif").exists()
    server.down_after, server.bytes_served = None, 0
    assert "resuming" in attempt(*COMPOSITE).stderr and server.bytes_served < 0.65 * server.size
    assert np.array_equal(rasters.read(Path("c.tif")), server.counts) and not list(Path().glob(".c.tif*"))


def test_other_settings_do_not_take_up_the_journal(server):
    server.down_after = 0.4 * server.size
    assert "red.tif" in refusal(*COMPOSITE, "--retries", 0, status=1)
    server.down_after = None
    potters(*COMPOSITE, "--scale", 2)
    assert np.array_equal(rasters.read(Path("c.tif")), 2 * server.counts)


def test_other_files_do_not_either(server):
    server.down_after = 0.4 * server.size
    refusal(*COMPOSITE, "--retries", 0, status=1)
    server.down_after = None
    gdal.Translate("files/new.tif", "files/red.tif", options="-scale 0 1 1 2").FlushCache()
    Path("items.json").write_text(Path("items.json").read_text().replace("red.tif", "new.tif"))
    potters(*COMPOSITE)
    assert np.array_equal(rasters.read(Path("c.tif")), server.counts + 1)


def link_to(server, path):
    Path("items.json").write_text(Path("items.json").read_text().replace("/files/red.tif", path))


@pytest.mark.parametrize(
    "setting, header",
    [("GDAL_HTTP_USERPWD=ann:pw", "Basic YW5uOnB3"), ("GDAL_HTTP_HEADERS=Authorization: Bearer t", "Bearer t")],
)
def test_credentials_in_gdals_config_file_outlast_a_failure(server, setting, header):
    Path("gdalrc").write_text(f"[configoptions]\n{setting}\n")
    server.password, server.faults = header, [("red", 503)]
    done = attempt(*COMPOSITE, env={"GDAL_CONFIG_FILE": "gdalrc"})
    assert done.returncode == 0 and not server.faults, done.stderr


@pytest.mark.parametrize("fault", [403, 404, 503, b"no image"])
def test_a_signed_links_token_is_never_printed(server, fault):
    link_to(server, "/files/red.tif?sig=hush&se=2027")
    server.faults = [("red", fault)] * 99
    done = attempt(*COMPOSITE, "--retries", 1)
    assert done.returncode != 0 and "red.tif?..." in done.stderr and "hush" not in done.stderr + done.stdout


def test_nor_is_it_kept_with_a_map(server):
    potters(
        "segment",
        "--baseline",
        2,
        "--max-sweeps",
        1,
        "--out",
        "map",
        "--image",
        f"/vsicurl/{server.url}/files/red.tif?sig=hush-hush",
    )
    assert [path for path in Path("map").rglob("*.*") if path.is_file() and b"hush-hush" in path.read_bytes()] == []


def test_a_link_that_lacks_its_signature_is_no_missing_file(server):
    link_to(server, "/account.blob.core.windows.net/red.tif")
    assert "it may need signing" in refusal(*COMPOSITE)


@pytest.mark.parametrize("paging", ["cursor", "number", "header"])
@pytest.mark.parametrize("failures", [0, 1, 2, 3])
def test_a_search_finds_every_item_however_a_failing_catalogue_pages(server, paging, failures):
    item = json.loads(Path("items.json").read_text())["features"][0]
    server.items = [{**item, "id": str(n)} for n in range(130)]
    server.paging, server.page_size = paging, 50
    server.faults = [("search", None)] * 2 + [("search", 502)] * failures
    dates = ["--dates", "2024-06-01/2024-06-30"]
    potters("search", "--url", f"{server.url}/v1", "--bbox=0,0,1,1", *dates, "--retries", 6, "--out", "s.json")
    assert [each["id"] for each in json.loads(Path("s.json").read_text())["features"]] == [str(n) for n in range(130)]
    assert server.searches[-1]["limit"] == (25 if failures == 3 else 50)

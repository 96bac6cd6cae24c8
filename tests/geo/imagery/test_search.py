"""From a catalogue on loopback to a map."""

import json
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from catalogue import Catalogue
from helpers import SANITIZED, attempt, capped, classes_of, mutations, need_driver, refusal, translate, warnings_of
from support import rasters
from support.program import potters

BOX = "--bbox=15.3,45.8,15.6,46.1"  # Across the two tiles' overlap.
BANDS = ["--bands", "blue", "green", "red", "nir"]


@pytest.fixture
def server(data):
    need_driver("JP2OpenJPEG")
    scenes = data / "as_found" / "earth_search" / "scenes"
    catalogue = Catalogue(scenes)
    for path in sorted(scenes.glob("*/*.json")):
        catalogue.add_item(path)
    yield catalogue
    catalogue.shutdown()
    catalogue.server_close()


def search(server, *options):
    return [
        "search",
        "--url",
        f"{server.url}/v1",
        BOX,
        "--dates",
        "2023-08-01/2023-08-31",
        "--out",
        "items.json",
        *([] if "--max-cloud" in options else ["--max-cloud", 100]),
        *options,
    ]


def saved_ids():
    return [item["id"] for item in json.loads(Path("items.json").read_text())["features"]]


def composite(out, *options):
    potters("composite", "--items", "items.json", *BANDS, "--max-cloud", 100, "--out", out, *options)
    return rasters.read(Path(out))


@pytest.mark.slow
def test_a_troubled_catalogue_still_leads_to_a_map(server):
    server.faults = [("search", 429), ("search", 500), ("search", "drop"), ("B04", 500), ("B08", "drop"), ("B03", 429)]
    potters(*search(server))
    assert saved_ids() == [item["id"] for item in server.items]
    assert [query["limit"] for query in server.searches] == [50] * 6  # The last page is empty.
    assert server.searches[0]["collections"] == ["sentinel-2-c1-l2a"]
    assert server.searches[0]["datetime"] == "2023-08-01T00:00:00Z/2023-08-31T23:59:59Z"

    image = composite("c.tif")
    assert not server.faults
    potters(
        "composite",
        "--scenes",
        server.folder,
        *BANDS,
        "--max-cloud",
        100,
        BOX.replace("bbox", "aoi"),
        "--out",
        "local.tif",
    )
    assert np.array_equal(image, rasters.read(Path("local.tif")))
    assert rasters.read(Path("c_count.tif"))[image[0] > -9999].max() == 2  # Overlapping tiles are one observation.

    labels = np.where(image[0] == -9999, 0, 1 + (image[2] > np.median(image[2]))).astype(np.uint8)
    rasters.write(Path("labels.tif"), labels, Path("c.tif"), 0)
    potters(
        "run", "--external", "c.tif", "--labels", "labels.tif", "--target", "c.tif", "--out", "map", "--new-classes", 0
    )
    assert np.mean(classes_of("map") == labels) > 0.8


def test_recorded_pages_are_followed_as_given(server):
    recorded = server.folder.parent
    server.faults = [
        ("search", server.rewritten((recorded / f"search_l2a_page{n}.json").read_text()).encode()) for n in (1, 2)
    ]
    potters(*search(server))
    assert server.searches[1] == json.loads((recorded / "search_l2a_request2.json").read_text())
    assert saved_ids() == ["S2A_13TDE_20231008_0_L2A", "LC08_L2SP_033032_20231008_02_T1"]


def test_get_links_and_the_cloud_limit(server):
    server.method, server.page_size = "GET", 1
    server.items[1]["properties"]["eo:cloud_cover"] = 80
    potters(*search(server, "--max-cloud", 60))
    assert saved_ids() == [item["id"] for item in server.items if item["properties"]["eo:cloud_cover"] <= 60]
    assert len(server.searches) == 5 and server.searches[0]["query"] == {"eo:cloud_cover": {"lte": 60}}


def test_each_collections_offset_is_applied_once(server):
    potters(*search(server))
    applied = composite("l2a.tif")
    for item in server.items:
        item["collection"] = "sentinel-2-c1-l2a"
        del item["properties"]["earthsearch:boa_offset_applied"]
    potters(*search(server))
    assert "--offset 0" in warnings_of(
        "composite", "--items", "items.json", *BANDS, "--max-cloud", 100, "--out", "c1.tif"
    )
    valid = applied[0] > -9999
    assert np.allclose(rasters.read(Path("c1.tif"))[:4, valid], applied[:4, valid] - 0.1, atol=1e-6)
    assert 0.01 < np.median(applied[2, valid]) < 0.1 and np.array_equal(composite("own.tif", "--offset", 0), applied)


def test_a_missing_asset_skips_its_scene_by_name(server):
    server.items[0]["assets"]["red"]["href"] += ".lost"
    del server.items[1]["assets"]["nir"]
    potters(*search(server))
    warnings = warnings_of("composite", "--items", "items.json", *BANDS, "--max-cloud", 100, "--out", "c.tif")
    assert f"{server.items[0]['id']}: is skipped, since a file is missing" in warnings
    assert f"{server.items[1]['id']}: has no band nir" in warnings
    assert rasters.read(Path("c_count.tif"))[100:150, 100:150].max() == 1


def test_downloads_resume_and_then_need_no_server(server):
    potters(*search(server))
    online = composite("online.tif")
    server.items[3]["id"] = "../../escape"
    download = search(server, "--download", "bands", *BANDS, "--threads", 1)
    Path("bands").mkdir()
    Path("bands", server.items[2]["id"]).write_text("in the way")
    assert attempt(*download).returncode != 0
    finished = {path: path.stat().st_mtime_ns for path in Path("bands").glob("*/*.tif")}
    Path("bands", server.items[2]["id"]).unlink()
    potters(*download)
    assert len(finished) == 10 and all(path.stat().st_mtime_ns == time for path, time in finished.items())
    assert len(list(Path("bands").glob("*/*.tif"))) == 20 and gdal.Open(str(next(iter(finished)))).RasterXSize < 300

    served = server.bytes_served
    assert np.array_equal(composite("offline.tif"), online) and server.bytes_served == served
    assert "another area" in refusal(*[word if word != BOX else "--bbox=15.3,45.8,15.4,46" for word in download])


def test_a_catalogue_that_fails_or_misleads_is_an_error(server):
    server.faults = [("search", 503)] * 2
    assert "gave up after 2 attempts: HTTP status 503" in refusal(*search(server, "--retries", 1), status=1)
    server.faults = [("search", 400)]
    assert "refused the search with HTTP status 400" in refusal(*search(server))
    circle = json.dumps(server.page({"datetime": "2023/2024", "limit": 1})).encode()
    server.faults = [("search", circle)] * 2
    assert "circle" in refusal(*search(server))
    server.faults = [("search", b"[" * 100_000)]
    assert "nested too deeply" in refusal(*search(server))
    server.items[0]["assets"]["red"]["href"] = "file:///etc/hostname"
    assert "on no server" in refusal(*search(server))
    assert not Path("items.json").exists()


def test_an_items_numbers_may_be_quoted(sim):
    def arguments(scale):
        band = {"scale": scale, "nodata": "nan"}
        assets = {"red": {"href": str(translate(sim.target, "red.tif", "-b 1").resolve()), "raster:bands": [band]}}
        assets["scl"] = {"href": str(translate(sim.truth, "scl.tif", "-scale 0 9 4 4").resolve())}
        item = {"id": "one", "properties": {"datetime": "2024-06-01T11:00:00Z"}, "assets": assets}
        Path("item.json").write_text(json.dumps(item))
        return ["composite", "--items", "item.json", "--bands", "red", "--out", "c.tif"]

    potters(*arguments("2"))
    assert np.allclose(rasters.read_scaled(Path("c.tif")), 2 * rasters.read(sim.target)[0], atol=1e-4)
    assert "its scale is not a number" in refusal(*arguments("two"))


def test_a_damaged_reply_is_refused_unless_it_is_still_a_page(server):
    page = json.dumps({"type": "FeatureCollection", "features": server.items[:1]}).encode()
    refused = 0
    for damaged in mutations(page, number := 12 if SANITIZED else 60):
        server.faults = [("search", damaged)]
        done = capped(*search(server))
        assert (done.returncode == 2 and server.url in done.stderr) or (
            done.returncode == 0 and json.loads(damaged)
        ), done.stderr
        refused += done.returncode == 2
    assert refused > number / 2


def test_a_refusal_is_no_missing_file(server):
    potters(*search(server))
    server.faults = [("B04", 403)] * 99
    assert "a token may have expired" in refusal(
        "composite", "--items", "items.json", *BANDS, "--out", "c.tif", "--max-cloud", 100
    )


def test_years_with_holes_point_to_the_other_collection(server):
    assert "--collection sentinel-2-l2a" in warnings_of(*search(server, "--dates", "2022-06-01/2022-08-31"))
    assert warnings_of(*search(server)) == ""

"""Catalogues in trouble, S3 and signed links, all imitated on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import numpy as np
import pytest

from helpers import attempt, refusal, warnings_of
from support import rasters

ITEMS = 400
COMPOSITE = ["composite", "--items", "items.json", "--bands", "red", "--out", "c.tif", "--threads", 1]


@pytest.fixture
def serve():
    """Starts a server whose `answer(request)` gives a status and a body, and returns its address."""
    servers = []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def log_message(self, *arguments):
                pass

            def do_GET(self):
                self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, body = answer(self)
                headers = {}
                if status == 200 and "Range" in self.headers:
                    first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
                    headers["Content-Range"] = f"bytes {first}-{min(last, len(body) - 1)}/{len(body)}"
                    status, body = 206, body[first : last + 1]
                self.send_response(status)
                for header in {**headers, "Content-Length": len(body)}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(b"" if self.command == "HEAD" else body)

            do_POST = do_HEAD = do_GET

        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def searched(serve, status, has_cloud=True):
    """The limits that a search asks for on its way to all items. `status(number, query, method)` answers each."""
    limits = []

    def answer(request):
        query = json.loads(request.body) if request.body else dict(parse_qsl(urlsplit(request.path).query))
        limit, first = int(query["limit"]), int(query.get("token", "at0")[2:])
        limits.append(limit)
        last = min(first + limit, ITEMS if has_cloud or "query" not in query else 0)
        properties = {"datetime": "2024-06-02T10:00:00Z", **({"eo:cloud_cover": 1} if has_cloud else {})}
        items = [{"id": str(n), "properties": properties, "assets": {}} for n in range(first, last)]
        onward = {**query, "token": f"at{last}"}
        posted = {"method": "POST", "body": onward, "href": "search"}
        link = posted if request.body else {"href": "?" + urlencode(onward)}
        page = {"features": items, "links": [{"rel": "next", **link}] * (last < ITEMS)}
        return status(len(limits), limit, request.command), json.dumps(page).encode()

    words = ["--collection", "c", "--bbox=0,0,1,1", "--dates", "2024-06-01/2024-06-30", "--out", "s.json"]
    warnings_of("search", "--url", serve(answer), *words)
    assert [item["id"] for item in json.loads(Path("s.json").read_text())["features"]] == list(map(str, range(ITEMS)))
    return limits


@pytest.mark.slow
def test_a_busy_catalogue_is_waited_for(serve):
    assert searched(serve, lambda n, *_: 429 if 2 < n < 9 else 200) == [50] * 14


def test_pages_that_keep_failing_shrink_in_place_and_grow_back(serve):
    assert searched(serve, lambda n, *_: 504 if n in (2, 3, 5, 6, 7) else 200) == [50] * 7 + [25] + [50] * 6


def test_a_catalogue_may_offer_only_get(serve):
    assert searched(serve, lambda n, limit, method: 405 if method == "POST" else 200) == [50] * 9


def test_items_with_no_cloud_cover_are_found(serve):
    assert searched(serve, lambda *_: 200, has_cloud=False) == [50] * 9


@pytest.fixture
def red(sim):
    """A file of counts, some of them dark."""
    counts = np.random.default_rng(0).integers(200, 3000, (300, 300)).astype(np.uint16)
    return rasters.write(Path("red.tif"), counts, sim.target)


def write_items(*assets, **fields):
    items = [
        {"id": f"S2B_{n}", "properties": {"datetime": f"2024-06-0{n}T11:00:00Z"}, "assets": {"red": asset}, **fields}
        for n, asset in enumerate(assets, 1)
    ]
    Path("items.json").write_text(json.dumps({"features": items}))
    return items


@pytest.mark.parametrize("setting", ["AWS_NO_SIGN_REQUEST=YES", "AWS_REQUEST_PAYER=requester"])
def test_on_s3_a_dead_link_is_skipped_and_an_outage_is_waited_for(serve, red, setting):
    requests = []

    def answer(request):
        def error(status, code):
            return status, f'<?xml version="1.0"?><Error><Code>{code}</Code><Message>No</Message></Error>'.encode()

        requests.append(request.path)
        pays = "x-amz-request-payer" in request.headers
        signed = "Authorization" in request.headers or "?X-Amz" in request.path
        if not pays if "PAYER" in setting else signed:
            return error(403, "AccessDenied")
        if "red.tif" not in request.path:
            return error(404, "NoSuchKey")
        asked = sum("red.tif" in path for path in requests)
        return error(503, "SlowDown") if 1 < asked < 5 else (200, red.read_bytes())

    write_items({"href": "s3://bucket/red.tif"}, {"href": "s3://bucket/gone.tif"})
    s3 = {"AWS_S3_ENDPOINT": serve(answer).removeprefix("http://"), "AWS_HTTPS": "NO", "AWS_VIRTUAL_HOSTING": "FALSE"}
    s3.update(AWS_ACCESS_KEY_ID="test", AWS_SECRET_ACCESS_KEY="test")
    assert "S2B_2: is skipped" in warnings_of(*COMPOSITE, env={**s3, **dict([setting.split("=")])})
    assert np.array_equal(rasters.read(Path("c.tif")), rasters.read(red))
    assert "AWS_REQUEST_PAYER" in refusal(*COMPOSITE, env=s3)


def test_a_link_to_eodata_gives_way_to_its_alternate(serve, red):
    url = serve(lambda request: (200, red.read_bytes()))
    write_items({"href": "s3://eodata/red.tif", "alternate": {"https": {"href": f"{url}/red.tif"}}})
    assert attempt(*COMPOSITE, env={"https_proxy": url, "AWS_NO_SIGN_REQUEST": "YES"}).returncode == 0
    assert np.array_equal(rasters.read(Path("c.tif")), rasters.read(red))


def test_planetary_computers_tokens_are_fetched_and_renewed(serve, red):
    tokens, uses = [], []

    def answer(request):
        if request.path.startswith("/token/"):
            tokens.append(f"sig=secret{len(tokens)}")
            return 200, json.dumps({"token": tokens[-1]}).encode()
        uses.append(request.path)
        is_live = tokens and request.path.endswith(tokens[-1]) and (len(tokens) > 1 or len(uses) < 3)
        return (200, red.read_bytes()) if is_live else (403, b"")

    url = serve(answer)
    links = [{"rel": "root", "href": "https://planetarycomputer.microsoft.com/api/stac/v1"}]
    write_items({"href": f"{url}/account.blob.core.windows.net/red.tif"}, links=links)
    done = attempt(*COMPOSITE, env={"VSICURL_PC_SAS_TOKEN_URL": f"{url}/token/"})
    assert done.returncode == 0 and len(tokens) == 2 and "secret" not in done.stderr
    assert np.array_equal(rasters.read(Path("c.tif")), rasters.read(red))


def test_an_offsets_flag_is_checked_item_by_item(sim, red):
    counts = rasters.read(red)
    rasters.write(Path("raised.tif"), counts + 1000, sim.target)
    band = {"raster:bands": [{"scale": 1e-4, "offset": -0.1}]}
    items = write_items(*({"href": name, **band} for name in ("raised.tif", "red.tif", "red.tif", "raised.tif")))
    for item, flag in zip(items, (False, False, True, True)):
        item["properties"]["earthsearch:boa_offset_applied"] = flag
    Path("items.json").write_text(json.dumps({"features": items}))
    said = warnings_of(*COMPOSITE)
    assert "warning: S2B_2: the counts are too low" in said and "warning: S2B_4: no pixel is dark" in said
    assert np.allclose(rasters.read(Path("c.tif")), counts / 1e4, atol=1e-6)

"""A stand-in for Earth Search on loopback: it pages through items, and serves files by range request."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Catalogue(ThreadingHTTPServer):
    """`faults` lists (part of a path, what to do instead) pairs, each used once: a status, "drop", or a body."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.folder, self.items, self.faults, self.searches, self.bytes_served = folder, [], [], [], 0
        self.down_after, self.refusals = None, 0  # It answers 503 once it has served so many bytes.
        self.page_size, self.method = 3, "POST"
        self.paging = "cursor"  # Or by "number", or by a cursor in a "header".
        self.password = None  # The Authorization header that it insists on.
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()

    def rewritten(self, text):
        """Recorded text with every link leading here."""
        return re.sub(r'(https?|s3)://[^/"]+', self.url, text)

    def add_item(self, path):
        item = json.loads(self.rewritten(path.read_text()))
        for asset in item["assets"].values():
            if "://" not in asset["href"]:
                asset["href"] = f"{self.url}/files/{path.parent.name}/{asset['href']}"
        self.items.append(item)
        return item

    def page(self, query):
        """Like Earth Search, it links to a further page whenever this one is not empty."""
        first, last = query["datetime"].split("/")
        items = [item for item in self.items if first <= item["properties"]["datetime"] <= last]
        size = min(query["limit"], self.page_size)
        start = query.get("next", 0) * (size if self.paging == "number" else 1)
        features = items[start : start + size]
        onward = {**query, "next": query.get("next", 0) + (1 if self.paging == "number" else len(features))}
        link = (
            {"href": f"{self.url}/v1/search", "method": "POST", "merge": False, "body": onward}
            if self.method == "POST"
            else {"href": "search?" + json.dumps(onward).encode().hex()}
        )
        if self.paging == "header":
            link = {"href": "search", "method": "POST", "merge": True, "headers": {"Search-After": onward["next"]}}
        return {"type": "FeatureCollection", "features": features, "links": [{"rel": "next", **link}] * bool(features)}


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def reply(self, status, body=b"", headers=(), drop=False):
        self.send_response(status)
        for header in (("Content-Length", len(body)), *headers):
            self.send_header(*header)
        self.end_headers()
        if self.command != "HEAD":
            self.server.bytes_served += len(body)
            self.wfile.write(body[: len(body) // 2] if drop else body)

    def do_GET(self):
        server = self.server
        if server.password and self.headers.get("Authorization") != server.password:
            return self.reply(401)
        if server.down_after is not None and server.bytes_served > server.down_after:
            server.refusals += 1
            return self.reply(503)
        if self.path.startswith("/v1/search"):
            query = self.rfile.read(int(self.headers.get("Content-Length", 0))) or bytes.fromhex(
                self.path.split("?")[1]
            )
            server.searches.append(json.loads(query))
            if "Search-After" in self.headers:
                server.searches[-1]["next"] = int(self.headers["Search-After"])
        fault = next((f for f in server.faults if f[0] in self.path and self.command != "HEAD"), (None, None))
        if fault[0]:
            server.faults.remove(fault)
        if isinstance(fault[1], int):
            return self.reply(fault[1], b"no", [("Retry-After", 0)])
        if isinstance(fault[1], bytes):
            return self.reply(200, fault[1])
        if self.path.startswith("/v1/search"):
            return self.reply(200, json.dumps(server.page(server.searches[-1])).encode(), drop=fault[1] == "drop")

        path = server.folder / self.path.removeprefix("/files/").partition("?")[0]
        if not self.path.startswith("/files/") or not path.is_file():
            return self.reply(404)
        body = path.read_bytes()
        if "Range" not in self.headers:
            return self.reply(200, body, [("Accept-Ranges", "bytes")])
        first, last = map(int, re.findall(r"\d+", self.headers["Range"]))
        part = body[first : last + 1]
        self.reply(
            206, part, [("Content-Range", f"bytes {first}-{first + len(part) - 1}/{len(body)}")], fault[1] == "drop"
        )

    do_POST = do_HEAD = do_GET

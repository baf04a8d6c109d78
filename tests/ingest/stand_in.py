"""A stand-in on loopback for Overpass and Nominatim. It answers from an OSM file, or plays the faults it is given."""

import json
import re
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

import osmium
import shapely

from tests.ingest.towns import GEOD


class Reply(NamedTuple):
    body: object = ""  # text as it is, anything else as JSON
    status: int = 200
    headers: tuple = ()
    missing_bytes: int = 0  # promised in Content-Length, and never sent
    stall: bool = False


def overpass_answer(path, query):
    """What Overpass would send: what matches a statement and touches its box, with its nodes and members, and the
    relations of the roads. Of a relation past the query's length, only the ways in the box."""
    nodes, ways, relations = {}, [], []
    for item in osmium.FileProcessor(path):
        common = {"id": item.id, "tags": dict(item.tags)}
        if item.is_node():
            nodes[item.id] = {"type": "node", "lat": item.lat, "lon": item.lon, **common}
        elif item.is_way():
            ways.append({"type": "way", "nodes": [node.ref for node in item.nodes], **common})
        else:
            kinds = {"n": "node", "w": "way", "r": "relation"}
            members = [{"type": kinds[m.type], "ref": m.ref, "role": m.role} for m in item.members]
            relations.append({"type": "relation", "members": members, **common})

    by_id = {"node": nodes, "way": {way["id"]: way for way in ways}}

    def below(item):
        parts = [("node", node) for node in item.get("nodes", ())] + [
            (m["type"], m["ref"]) for m in item.get("members", ())
        ]
        return [each for kind, ref in parts if (part := by_id.get(kind, {}).get(ref)) for each in (part, *below(part))]

    def touches(item, box):
        if item["type"] == "relation":
            return any(touches(part, box) for part in below(item))
        points = [(node["lat"], node["lon"]) for node in below(item) or [item] if "lat" in node]
        return bool(points) and shapely.LineString([points[0], *points]).intersects(box) | box.covers(
            shapely.Point(points[0])
        )

    def length_m(relation):
        lines = [below(part) for part in below(relation) if part["type"] == "way"]
        return sum(
            GEOD.line_length(*([node[key] for node in line] for key in ("lon", "lat"))) for line in lines if line
        )

    def matching(items, filters):
        for key, pattern in re.findall(r'\["(.*?)"~"(.*?)"\]', filters):
            items = [item for item in items if key in item["tags"] and re.search(pattern, item["tags"][key])]
        return items

    pools = {"way": ways, "nw": [*(node for node in nodes.values() if node["tags"]), *ways], "rel": relations}
    found = {"way": [], "nw": [], "rel": []}
    for kind, filters, box in re.findall(r"(way|nw|rel)((?:\[[^]]*\])+)\(([-\d.,]+)\);", query):
        box = shapely.box(*json.loads(f"[{box}]"))
        found[kind] += [item for item in matching(pools[kind], filters) if touches(item, box)]
    longest_m = min(map(float, re.findall(r"rel.shapes\(if:length\(\)<(\d+)\)", query)), default=0)
    shores = [
        part
        for box in re.findall(r"way\(r.shapes\)\((.*?)\);", query)
        for shape in found["rel"]
        for part in below(shape)
        if part["type"] == "way" and touches(part, shapely.box(*json.loads(f"[{box}]")))
    ]
    whole = [*found["way"], *found["nw"], *shores, *(shape for shape in found["rel"] if length_m(shape) < longest_m)]
    sent = found["rel"] + [each for item in whole for each in (item, *below(item))]
    roads = {way["id"] for way in found["way"]}
    for filters in re.findall(r"rel\(bw.roads\)(.*?);", query):
        sent += [
            r
            for r in matching(relations, filters)
            if any(m["type"] == "way" and m["ref"] in roads for m in r["members"])
        ]
    return {"version": 0.6, "elements": list({(item["type"], item["id"]): item for item in sent}.values())}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(parse_qs(urlsplit(self.path).query)["q"][0])

    def do_POST(self):
        self.answer(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"][0])

    def answer(self, query):
        server = self.server
        server.requests.append({"path": urlsplit(self.path).path, "query": query, "agent": self.headers["User-Agent"]})
        reply = server.replies.pop(0) if server.replies else Reply(overpass_answer(server.osm, query))
        if reply.stall:
            server.closing.wait(10)
            return
        body = (reply.body if isinstance(reply.body, str) else json.dumps(reply.body)).encode()
        self.send_response(reply.status)
        for header in (*reply.headers, ("Content-Length", len(body) + reply.missing_bytes)):
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def stand_in(osm=None, replies=()):
    """A server with a `url`, the `replies` still to be played, and the `requests` so far."""
    with HTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.osm, server.replies, server.requests, server.closing = osm, list(replies), [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/api"
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
            thread.join()


def closed_url():
    """The address of a loopback port that was open a moment ago."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return f"http://127.0.0.1:{listener.getsockname()[1]}/api"

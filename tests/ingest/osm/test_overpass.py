import socket
import time
from email.utils import formatdate
from types import SimpleNamespace

import osmnx
import pytest

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.ingest.osm import service
from ropp_geo.ingest.osm.fetch import fetch_network
from tests.ingest.stand_in import Reply, closed_url, overpass_answer, stand_in
from tests.ingest.towns import Town
from tests.support import shared

NODES = [{"type": "node", "id": number, "lat": 48, "lon": 11 + number / 1000} for number in (1, 2)]
WAY = {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "residential"}}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ROPP_CACHE_DIR", str(tmp_path / "kept"))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "kept"


@pytest.fixture
def waits(monkeypatch):
    slept = []
    monkeypatch.setattr(service, "time", SimpleNamespace(time=time.time, sleep=slept.append))
    return slept


@pytest.fixture
def server(tmp_path):
    with stand_in(Town(tmp_path).grid().write()) as running:
        yield running


def fetch(server):
    return fetch_network((48, 11), overpass_url=server.url)


@pytest.mark.parametrize("lon", [11.0, 179.999])
@pytest.mark.parametrize("roads", ["all", "main"])
def test_overpass_and_a_file_give_the_same_network(tmp_path, lon, roads):
    town = Town(tmp_path, lon=lon).grid(800)
    town.restrict("no_left_turn", town.block((0, 0), (0, -200)), (0, 0), town.block((0, 0), (-200, 0)))
    town.node(0, 0, highway="traffic_signals")
    town.way((0, 0), (50, 50), (100, 100), (200, 200))
    town.node(50, 50, barrier="bollard")
    town.car_park(230, 230, 370, 370)
    town.way((300, 200), (300, 260), highway="service")
    town.way((200, 200), (300, 200), (400, 200))
    shore = town.way((-100, 300), (-100, 3000), (-150, 3000), highway="")
    far_shore = town.way((-150, 3000), (-150, 2000), highway=""), town.way((-150, 2000), (-100, 300), highway="")
    town.relations.append(
        ([("way", w, "outer") for w in (shore, *far_shore)], {"type": "multipolygon", "natural": "water"})
    )
    town.relations.append(
        ([("way", town.block((0, 0), (200, 0)), "")], {"type": "route", "route": "bus", "ref": "7, a=b@%"})
    )
    track = town.way((-400, 2), (0, 2), highway="", railway="tram")
    town.relations.append(([("way", track, "")], {"type": "route", "route": "tram", "ref": "4"}))
    options = {"radius_m": 500, "roads": roads, "vehicles": 900}
    from_file = town.fetch(**options)
    with stand_in(town.path) as server:
        from_server = fetch_network(town.point(0, 0), overpass_url=server.url, **options)
    assert from_server.streets.equals(from_file.streets)
    assert from_server.context == from_file.context
    assert [mark.kind for mark in from_server.context] == ["venue", "car_park", "water", "area"]
    assert set(from_server.streets.bus_routes) == {"", "7, a=b@%"}
    assert set(from_server.streets.tram_routes) == {"", "4"}
    assert from_server.streets.banned_turns.any()
    assert from_server.junctions.signal.any()


def test_of_a_great_lake_only_the_shore_in_the_area_is_fetched(tmp_path):
    town = Town(tmp_path).grid()
    shore = town.way((-2000, 500), (2000, 500), highway="")
    far = town.way((2000, 500), (60_000, 60_000), (-2000, 60_000), (-2000, 500), highway="")
    members = [("way", shore, "outer"), ("way", far, "outer"), ("way", town.outline(0, 600, 99, 699), "inner")]
    town.relations.append((members, {"type": "multipolygon", "natural": "water"}))
    with stand_in(town.write()) as server:
        (lake,) = [mark for mark in fetch(server).context if mark.kind == "water"]
    sent = overpass_answer(town.path, server.requests[0]["query"])["elements"]
    assert {item["id"] for item in sent if item["type"] == "way"} & {shore, far} == {shore}
    assert lake.shape.geom_type == "LineString"


def test_they_agree_on_a_real_city():
    path, venue, options = shared("data/baltimore.osm.pbf"), (39.27777, -76.57138), {"radius_m": 900, "vehicles": 2000}
    with stand_in(path) as server:
        from_server = fetch_network(venue, overpass_url=server.url + "/interpreter", **options)
    from_file = fetch_network(venue, osm=path, **options)
    assert from_server.streets.equals(from_file.streets)
    assert from_server.context == from_file.context
    assert {"venue", "car_park", "water", "railway"} <= {mark.kind for mark in from_file.context}


def test_the_client_names_itself_and_leaves_osmnx_as_it_was(server):
    before = dict(vars(osmnx.settings)), socket.getaddrinfo
    fetch(server)
    assert [request["path"] for request in server.requests] == ["/api/interpreter"]
    assert server.requests[0]["agent"].startswith("ropp-geo/")
    assert (dict(vars(osmnx.settings)), socket.getaddrinfo) == before


def test_a_good_reply_is_cached_in_the_cache_folder_only(server, cache, tmp_path):
    assert fetch(server).streets.equals(fetch(server).streets)
    assert len(server.requests) == 1
    assert len(list(cache.rglob("*.gz"))) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"town.osm", "kept"}


def test_a_damaged_or_old_cache_entry_is_fetched_again(server, cache, monkeypatch):
    fetch(server)
    (entry,) = cache.rglob("*.gz")
    entry.write_bytes(entry.read_bytes()[:100])
    fetch(server)
    monkeypatch.setattr(service, "CACHE_DAYS", 0)
    fetch(server)
    assert len(server.requests) == 3


def test_a_cache_that_cannot_be_written_only_warns(server, cache, caplog):
    cache.write_text("a file where the folder should be")
    assert len(fetch(server).streets) == 40
    assert "not cached" in caplog.text


@pytest.mark.parametrize(
    ("status", "retry_after", "wait_s"),
    [(429, "", 30), (429, "9", 30), (429, "240", 240), (503, "9", 9), (504, "soon", 5), (503, 100.0, 100)],
)
def test_a_busy_server_is_tried_again_and_the_wait_is_shown(server, waits, caplog, status, retry_after, wait_s):
    if isinstance(retry_after, float):
        service.time.time, retry_after = lambda: 1e9, formatdate(1e9 + retry_after, usegmt=True)
    server.replies = [Reply(status=status, headers=[("Retry-After", retry_after)]), Reply("<html>", 504)]
    assert len(fetch(server).streets) == 40
    assert waits == [wait_s, 15]
    assert f"busy (HTTP {status}). Trying again in {wait_s} s" in caplog.text


@pytest.mark.parametrize(("status", "expected"), [(429, [30, 30, 30]), (504, [5, 15, 30])])
def test_retries_are_bounded(server, waits, status, expected):
    server.replies = [Reply(status=status)] * 10
    with pytest.raises(ServiceError, match=rf"still busy \(HTTP {status}\) after 4 tries.*`osm`"):
        fetch(server)
    assert waits == expected


def test_a_wait_that_is_too_long_is_not_cut_short(server, waits):
    server.replies = [Reply(status=429, headers=[("Retry-After", "86400")])]
    with pytest.raises(ServiceError, match="a wait of 1,440 minutes"):
        fetch(server)
    assert (waits, len(server.requests)) == ([], 1)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (Reply({"elements": [*NODES, WAY], "remark": "runtime error: Query timed out"}), "only part.*timed out"),
        (Reply({"elements": [NODES[0], WAY]}), "only part.*lacks nodes"),
        (Reply({"elements": []}), "no streets"),
        (Reply({"elements": NODES}), "no streets"),
        (Reply(""), "empty"),
        (Reply("<html><body>Sign in to the Wi-Fi</body></html>"), "web page"),
        (Reply('{"elements": [{"type": "no'), "cut short"),
        (Reply({"elements": [*NODES, WAY]}, missing_bytes=50), "broke off"),
        (Reply({"elements": [{"type": "node", "id": 1}]}), "unexpected form"),
        (Reply({"elements": 7}), "unexpected form"),
        (Reply({"error": "no"}), "unexpected form"),
        (Reply({"elements": [*NODES, WAY]}, 500), "HTTP 500"),
        (Reply("<html>", 403), "HTTP 403"),
    ],
)
def test_a_faulty_reply_is_neither_accepted_nor_cached(server, cache, reply, message):
    server.replies = [reply]
    with pytest.raises(ServiceError, match=f"{message}.*`osm`"):
        fetch(server)
    assert not cache.exists()
    assert len(fetch(server).streets) == 40


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    monkeypatch.setattr(service, "REPLY_TIMEOUT_S", 0.2)
    server.replies = [Reply(stall=True)]
    with pytest.raises(ServiceError, match="no reply in"):
        fetch(server)


def test_an_oversized_reply_is_dropped(server, monkeypatch):
    monkeypatch.setattr(service, "MAX_REPLY_BYTES", 1000)
    with pytest.raises(ServiceError, match="the limit"):
        fetch(server)


def test_offline_fails_without_waiting_and_points_to_a_file(waits, monkeypatch):
    monkeypatch.setenv("ROPP_OVERPASS_URL", closed_url())
    with pytest.raises(ServiceError, match=r"127\.0\.0\.1 cannot be reached.*`osm`"):
        fetch_network((48, 11))
    assert waits == []


def test_too_large_an_area_is_refused_before_any_request(server):
    with pytest.raises(InputError, match="limit for Overpass"):
        fetch_network((48, 11), radius_m=30_000, overpass_url=server.url)
    assert server.requests == []


@pytest.mark.parametrize("url", ["overpass", "http://", "http://[", "/api"])
def test_what_is_no_url_is_refused(url):
    with pytest.raises(InputError, match="not a URL"):
        fetch_network((48, 11), overpass_url=url)

"""The editor's server: whom it answers, what it refuses, and what a kill costs."""

import json
import signal
import threading
from contextlib import closing
from urllib.parse import urlsplit

import psutil
import pytest
import requests

from ropp_geo.editor.server import MAX_REQUEST_BYTES, Server
from ropp_geo.editor.session import Session
from tests.cli.run import run
from tests.editor.event import editing, write_event

OFFICER = {"revision": 0, "label": "Posted.", "edit": {"officers": {"7": True}}}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Of a server whose plan no test may change."""
    with closing(Session(write_event(tmp_path_factory.mktemp("event")))) as session:
        server = Server(session)
        thread = threading.Thread(target=server.run)
        thread.start()
        yield server.address
        server.stop()
        thread.join()
        assert session.now.revision == 0


@pytest.mark.parametrize(
    "path", ["/", "/state", "/edit", "/wrong-key/edit", "/é/edit", "/{short}/edit", "/{key}x/edit"]
)
def test_a_request_without_the_key_is_refused(address, path):
    parts = urlsplit(address)
    key = parts.path.strip("/")
    url = f"http://{parts.netloc}{path.format(key=key, short=key[:-1])}"
    for response in (requests.get(url), requests.post(url, json=OFFICER)):
        assert response.status_code == 403
        assert key not in response.text


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.org"}, {"Host": "127.0.0.1:1"}, {"Origin": "https://example.org"}, {"Origin": "null"}],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(address, headers):
    assert requests.get(address + "status").status_code == 200
    assert requests.get(address + "status", headers=headers).status_code == 403
    assert requests.post(address + "edit", json=OFFICER, headers=headers).status_code == 403


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("edit", b"{", 400, "cannot be read"),
        ("edit", b'{"label": "\xff"}', 400, "cannot be read"),
        ("edit", b"[" * 100_000, 400, "Expected `object`"),
        ("edit", OFFICER | {"edit": {"directions": {"s0": "up"}}}, 400, "'up'"),
        ("edit", OFFICER | {"edit": {"cars": {"V6": -1}}}, 400, "edit.cars"),
        ("edit", OFFICER | {"edit": {"settings": {"background": float("nan")}}}, 400, "cannot be read"),
        ("edit", OFFICER | {"edit": {"colour": "red"}}, 400, "unknown field `colour`"),
        ("edit", OFFICER | {"edit": {"directions": {"s99": "closed"}}}, 422, "'s99'"),
        ("edit", OFFICER | {"edit": {"settings": {"network": "other.geojson"}}}, 422, "cannot set 'network'"),
        ("edit", OFFICER | {"edit": {"settings": {"officers": -1}}}, 422, "is -1"),
        ("edit", OFFICER | {"edit": {"closed_until": {"s0": "soon"}}}, 422, "until is 'soon'"),
        ("edit", OFFICER | {"edit": {"greens": [["s0", "2", 30]]}}, 422, "no signal"),
        ("edit", OFFICER | {"edit": {"turns": [["s0", "12", "s1", False]]}}, 422, "does not end at"),
        ("edit", OFFICER | {"edit": {"remove": [["closure", {"street": "s0"}]]}}, 422, "no such [[closure]]"),
        ("variant", {"revision": 0, "name": "None", "action": "open"}, 422, "no variant"),
        ("edit", OFFICER | {"revision": 7}, 409, "another tab"),
        ("edit", b" " * (MAX_REQUEST_BYTES + 1), 413, "larger than"),
        ("improve", {"revision": 0, "seconds": 0}, 400, "seconds"),
        ("redo", {"revision": 0}, 409, "nothing to redo"),
        ("download", {"revision": 0, "name": "../demand.csv"}, 404, "no such download"),
        ("download", {"revision": 0, "name": "closures.json", "start": "2027-05-01T22:00"}, 422, "needs `end`"),
        ("state", {}, 405, "Not Allowed"),
        ("network.geojson", {}, 404, "Not Found"),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_bad_request_gets_a_refusal_that_says_why(address, path, body, status, words):
    response = requests.post(address + path, body if isinstance(body, bytes) else json.dumps(body), headers=JSON)
    assert (response.status_code, words in response.json()["error"]) == (status, True), response.text


def test_forms_streams_and_queries_are_held_to_the_same(address):
    assert requests.post(address + "edit", json.dumps(OFFICER)).status_code == 415
    assert requests.post(address + "edit", (b" " * 100_000 for _ in range(11)), headers=JSON).status_code == 413
    statuses = [requests.get(address + query).status_code for query in ("car-park?lat=nan&lon=1", "junction?id=99")]
    assert statuses == [400, 422]


def test_each_download_is_of_its_kind(address):
    times = {"revision": 0, "start": "2027-05-01T22:00+02:00", "end": "2027-05-01T23:30+02:00"}
    files = {
        name: requests.post(address + "download", json=times | {"name": name}).content
        for name in ("briefing.html", "plan.gpkg", "closures.json")
    }
    assert b"<html" in files["briefing.html"]
    assert files["plan.gpkg"].startswith(b"SQLite format 3")
    assert json.loads(files["closures.json"]) == {"incidents": []}


def test_a_port_that_is_taken_is_named(address, tmp_path):
    port = urlsplit(address).port
    assert f"Cannot listen on port {port}" in run("edit", write_event(tmp_path), "--port", port, status=2).stderr


def test_the_command_listens_on_loopback_alone_and_a_kill_loses_no_edit(tmp_path):
    with editing(write_event(tmp_path)) as (process, first):
        listening = [each.laddr for each in psutil.Process(process.pid).net_connections() if each.status == "LISTEN"]
        assert listening == [("127.0.0.1", urlsplit(first).port)]
        requests.post(first + "edit", json=OFFICER).raise_for_status()
    with editing(tmp_path) as (process, second):
        state = requests.get(second + "state").json()
        assert (state["officers"], state["undo"], state["unsaved"]) == (["7"], "Posted.", True)
        assert urlsplit(first).path != urlsplit(second).path
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0

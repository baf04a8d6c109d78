"""What the editor's page is told: the web map with the tools added, the state of the work, and what is at a spot."""

import time
from itertools import product
from pathlib import Path
from typing import Any

import shapely

import ropp_geo as rg
from ropp_geo.editor.assumptions import still_assumed
from ropp_geo.editor.event_view import event_view
from ropp_geo.editor.session import Session
from ropp_geo.export.drawing.screen import Screen
from ropp_geo.export.drawing.turns import turn_shape
from ropp_geo.export.map.playback import playback_data
from ropp_geo.export.map.webmap import map_content
from ropp_geo.export.templates import environment
from ropp_geo.graph.arrays import build_graph, open_arcs
from ropp_geo.ingest.event.gazetteer import plain
from ropp_geo.model import Turn
from ropp_geo.model.figures import figure
from ropp_geo.model.measures import Green, turns_in
from ropp_geo.model.naming import junction_name
from ropp_geo.model.plan import DIRECTION_NAMES
from ropp_geo.model.words import retold, speaking

_WEB = Path(__file__).parent / "web"
_SCRIPTS = ("junctions", "controls", "cards", "event", "picking", "actions", "editor")


def page_html(session: Session) -> str:
    def text(name: str) -> str:
        return (_WEB / name).read_text("utf-8")

    scripts = "\n".join(text(f"{name}.js") for name in _SCRIPTS)
    with speaking(session.now.plan.event):
        tools = environment(_WEB).get_template("tools.html").render()
    tools = f'<style>{text("editor.css")}</style>{tools}<script>"use strict";{{\n{scripts}}}</script>'
    page, closing, rest = rg.draw_map(session.now.plan).get_root().render().rpartition("</html>")
    return page + tools + closing + rest


def status(session: Session) -> dict[str, Any]:
    """The little that a page asks for often."""
    # In this order: a search that has ended has already raised the revision.
    running, now = session.improvement, session.now
    search = running and {"status": running.status, "part": (time.monotonic() - running.started) / running.seconds}
    return {"revision": now.revision, "search": search, "changedOnDisk": session.folder.changed(now.journal)}


def state(session: Session) -> dict[str, Any]:
    latest = status(session)
    revision, journal, plan, warnings, objections, message, changes = session.now
    assert plan.demand is not None
    draft, steps, position, summary = journal.draft, journal.steps, journal.position, plan.summary
    graph = build_graph(plan.network)
    cars = plan.demand.trips.groupby("venue", sort=False)["vehicles"].sum().round().astype(int)
    with speaking(plan.event):
        unsignable = [*map(retold, summary["unsignable_because"] or ())]
        protected = [each | {"name": retold(each["name"])} for each in summary.get("protected") or ()]
    assumed = still_assumed(session.folder.ground.places(draft), plan.event, journal.step.assumptions)
    return latest | {
        "revision": revision,
        "message": message,
        "warnings": warnings,
        # The page tells the faults itself: their own advice is for a file.
        "map": map_content(plan._replace(summary=summary | {"faults": [], "assumptions": assumed})),
        "junctions": plan.network.junctions.index.tolist(),
        "tails": graph.tail.tolist(),
        "directions": [DIRECTION_NAMES[direction] for direction in plan.directions.tolist()],
        "changes": changes,
        **event_view(session.folder.ground, journal),
        "variants": list(session.folder.variants()),
        "officers": sorted(plan.measures.officers),
        "cars": list(cars.items()),
        "undo": steps[position].label if position else None,
        "redo": steps[position + 1].label if position + 1 < len(steps) else None,
        "unsaved": draft != journal.saved,
        "valid": not objections,
        "objections": objections,
        "trapped": bool(objections) and summary["valid"],
        "unsignable": unsignable,
        "protected": protected,
        "cutOff": summary["junctions_cut_off"],
        **{key: figure(summary, key) for key in ("p95_arrival_min", "today_p95_arrival_min", "gain_low", "gain_high")},
    }


def playback(session: Session) -> dict[str, Any]:
    """Asked for after the state, so that the new minutes need not wait for the new queues."""
    now = session.now
    return {"revision": now.revision, "playback": playback_data(now.plan)}


def junction_facts(session: Session, junction: str) -> dict[str, Any]:
    """A junction's name, and each turn between its open streets, and each approach with its green."""
    with speaking(session.now.plan.event):
        return _junction_facts(session.now.plan, junction)


def _junction_facts(plan: rg.Plan, junction: str) -> dict[str, Any]:
    network, streets = plan.network, plan.network.streets
    if junction not in network.junctions.index:
        raise rg.InputError(f"The network has no junction {junction!r}.")
    graph, is_open, plane = build_graph(network), open_arcs(plan.directions), Screen(streets.geometry.to_numpy())
    node, ids, standing = network.junctions.index.get_loc(junction), streets["street_id"], turns_in(streets)
    arms = graph.out[graph.first[node] : graph.first[node + 1]].tolist()
    turns = []
    for turn in dict.fromkeys(
        Turn(ids.iat[come >> 1], junction, ids.iat[go >> 1])
        for come, go in product(arms, arms)
        if come >> 1 != go >> 1 and is_open[come ^ 1] and is_open[go]
    ):
        if shape := turn_shape(network, plane, turn):
            banned = turn in plan.measures.banned or (turn in standing and turn not in plan.measures.lifted)
            turns.append({"turn": turn, "allowed": not banned, "bannedToday": turn in standing, **shape._asdict()})
    signal = bool(network.junctions.at[junction, "signal"])
    greens = {each.street: each.seconds for each in plan.measures.of_kind(Green) if each.junction == junction}
    approaches = [{"arc": arc, "seconds": greens.get(ids.iat[arc >> 1])} for arc in arms if is_open[arc ^ 1]]
    return {"name": junction_name(network, junction), "signal": signal, "turns": turns, "approaches": approaches}


def found(session: Session, text: str) -> dict[str, Any]:
    """The place that a planner means: its kind, and its name and point, or its rows or nodes."""
    ground = session.folder.ground
    places = ground.places(session.now.journal.draft)
    names = list(places.car_parks)
    with speaking(session.now.plan.event):  # a name that was made up is shown translated
        text = next((name for name in names if plain(retold(name)) == plain(text) and text not in names), text)
    try:
        kind, name, indices = places.find(text)
    except rg.InputError as error:  # an answer like any other, with the nearest names
        return {"error": str(error)}
    if kind != "car_park":
        return {"kind": kind, "indices": indices}
    shape = places.car_parks[name]
    name, park = next((each for each in ground.car_parks.items() if each[1].shape.equals(shape)), (name, None))
    point = shape.representative_point()
    return {"kind": kind, "name": name, "capacity": park and park.capacity, "lat": point.y, "lon": point.x}


def car_park_at(session: Session, lat: float, lon: float) -> dict[str, Any] | None:
    near = 1e-4  # degrees: as far as the square reaches that is drawn for a car park with no outline
    for name, landmark in session.folder.ground.car_parks.items():
        if shapely.dwithin(landmark.shape, shapely.Point(lon, lat), near):
            return {"name": name, "capacity": landmark.capacity}
    return None

"""Reading a plan, as written or after editing in a GIS."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.event.file import event_beside
from ropp_geo.ingest.layers.attributes import choice_of, refuse_values, tidy_values
from ropp_geo.ingest.layers.measure_fields import AS_SAVED, measures_of, tidy_measures
from ropp_geo.ingest.layers.reading import Layer, as_network, read_streets
from ropp_geo.ingest.layers.topology import connect, single_lines
from ropp_geo.ingest.source import naming
from ropp_geo.model import Demand, Plan, Route
from ropp_geo.model.directions import BACKWARD, CLOSED, FORWARD, TWO_WAY
from ropp_geo.model.event import anchored
from ropp_geo.model.file_format import streets_digest
from ropp_geo.model.street_tables import as_today
from ropp_geo.report import log

_DIRECTIONS = {"one_way": FORWARD, "two_way": TWO_WAY, "closed": CLOSED}
# What a plan was made for, which outlives an edit of its streets.
_EVENT_KEYS = ("event", "event_given", "profile", "leave_minutes", "background", "traffic")


def read_plan(path: PathLike) -> Plan:
    """Read a plan from GeoJSON, a GeoPackage or a Shapefile in any CRS. A reversed line is a reversed street.

    Its demand, routes and summary come back only from a GeoJSON file that has its `ropp` member and whose
    streets are as they were written. `check` works them out again for any other, for the event that the member
    names, or else for the `event.toml` beside the file.

    Parameters
    ----------
    path
        The file. Its form is told from its content.

    Returns
    -------
    Plan
        The directions and measures, on the streets as the file draws them.

    Raises
    ------
    InputError
        If the file is no plan, or a direction or a turn in it is malformed.
    """
    layer = read_streets(path).with_our_names()
    if lacks := next((column for column in ("direction", "street_id") if column not in layer.frame), None):
        raise InputError(f"{path} is not a plan: it has no column {lacks}. `ropp-geo solve` makes one of a network.")
    return plan_of(layer, path)


def is_plan(layer: Layer) -> bool:
    """Whether a layer is a plan. A city's own street layer may have a `direction` too."""
    frame = layer.frame
    if layer.member.get("kind") == "network" or not {"direction", "street_id", "today"} <= set(frame.columns):
        return False
    return bool(choice_of(frame["direction"]).isin(_DIRECTIONS).mean() > 0.5)


def plan_of(layer: Layer, path: PathLike) -> Plan:
    """The plan in a layer, with its routes and summary if they still describe these streets."""
    with naming(path):
        plan = _streets_alone(layer, path)
    member, folder = layer.member, Path(path).parent.resolve()
    if not any(member.get(key) for key in ("summary", "trips", "routes")):
        if not member.get("kind"):
            plan.summary |= event_beside(path) | plan.summary
        return plan
    if isinstance(summary := member.get("summary"), dict):
        plan.summary |= anchored({key: summary[key] for key in _EVENT_KEYS if key in summary}, folder) | plan.summary
    if member.get("streets_digest") != streets_digest(plan.streets):
        log.warning("%s: its streets were edited, so its routes and figures no longer hold and were left out.", path)
        return plan
    try:
        return _with_member(plan, member, folder)
    except (TypeError, ValueError, LookupError, OverflowError):
        log.warning("%s: its `ropp` member is damaged, so its routes and figures were left out.", path)
        return plan


def _streets_alone(layer: Layer, path: PathLike) -> Plan:
    frame = tidy_values(layer.frame)
    direction = choice_of(frame["direction"])
    refuse_values(frame, "direction", ~direction.isin(_DIRECTIONS), f"one of {', '.join(_DIRECTIONS)}")
    frame["direction"] = direction
    frame["status"] = choice_of(frame["status"]) if "status" in frame else ""
    frame["rule"] = frame["rule"].mask((frame["rule"] == "") & (direction == "closed"), "closed")
    states_lifts = "lifted_turns" in frame
    # `today` and `rule` speak of the line as it was written, which is how `connect` gives it back.
    frame, turned = connect(single_lines(tidy_measures(frame), path), path)
    measures = measures_of(frame, path)
    against = (frame["today"] == "one_way_against").to_numpy()
    directions = frame["direction"].map(_DIRECTIONS).to_numpy(np.int8, copy=True)
    directions[(directions == FORWARD) & (turned != against)] = BACKWARD
    only_links = (frame["status"] == "only_link").to_numpy()
    network = as_network(as_today(frame).drop(columns=AS_SAVED), layer, path)
    stated = set(choice_of(frame["planned_for"])) & {"distance", "clearance"} if "planned_for" in frame else set()
    summary = {"objective_name": min(stated)} if stated else None
    plan = Plan(network, directions, only_links, summary=summary, measures=measures)
    plan.states_lifts = states_lifts
    return plan


def _with_member(plan: Plan, member: dict[str, Any], folder: Path) -> Plan:
    demand = Demand(pd.DataFrame(member["trips"])) if member["trips"] else None
    routes = [
        Route(int(route["trip"]), float(route["share"]), tuple(route["street_ids"]), tuple(route["junctions"]))
        for route in member["routes"]
    ]
    streets = plan.network.streets
    ends = dict(zip(streets["street_id"], zip(streets["from_node"], streets["to_node"], strict=True), strict=True))
    for route in routes:
        steps = zip(route.street_ids, pairwise(route.junctions), strict=True)
        follows_streets = all(ends[street_id] in (step, step[::-1]) for street_id, step in steps)
        if not (follows_streets and 0 <= route.trip < len(member["trips"]) and math.isfinite(route.share)):
            raise ValueError
    history = [math.inf if value is None else float(value) for value in member.get("history", ())]
    summary = anchored(dict(member["summary"]), folder)
    whole = Plan(
        plan.network,
        plan.directions,
        plan.only_links,
        demand=demand,
        routes=routes,
        summary=summary,
        history=history,
        measures=plan.measures,
    )
    whole.states_lifts = plan.states_lifts
    return whole

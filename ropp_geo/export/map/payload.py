"""The data that the web map's scripts draw from, column by column to keep the page small."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ropp_geo.export import palette
from ropp_geo.export.drawing.marks import MOST_MINOR_NAMED
from ropp_geo.export.drawing.scene import BAND_WIDTHS, Scene
from ropp_geo.export.drawing.screen import WORLD
from ropp_geo.export.drawing.views import ARROWS, NAMED_UP_TO_M_PER_PIXEL, View
from ropp_geo.export.map.residents import MOST_LABELLED_ROADS, roads_for_residents
from ropp_geo.model import Network, Plan, Route
from ropp_geo.model.display import RULE_WORDS
from ropp_geo.model.naming import credit, first_name, road_kind, street_name
from ropp_geo.model.network import DIAGRAM_CREDIT
from ropp_geo.model.plane import Lines
from ropp_geo.model.words import long_distance, ngettext, reader, retold, script_words, tr
from ropp_geo.traffic.forecast import Forecast


def map_data(scene: Scene, drawn: Plan | Network, run: Forecast | None = None, *, has_basemap: bool) -> dict[str, Any]:
    """`run` is the plan's, and says until when each change holds."""
    streets, kinds = scene.network.streets, scene.network.streets["highway"].unique()
    roads, points = roads_for_residents(drawn, scene, run) if isinstance(drawn, Plan) else ([], {})
    labels = [road.pop("mark") for road in roads]
    marks = scene.marks + (labels if len(labels) <= MOST_LABELLED_ROADS else [])
    return {
        "plane": {"origin": scene.plane.origin, "world": WORLD, "unitM": scene.plane.unit_m},
        "focus": scene.focus,
        **_packed(scene.lines),
        "ground": [look._asdict() | _packed(lines) for look, lines in scene.ground],
        "ids": streets["street_id"].tolist(),
        "lengthsM": streets["length_m"].round().astype(int).tolist(),
        "lanes": streets["lanes"].tolist(),
        "vehicles": np.maximum(scene.vehicles.round(), scene.vehicles > 0).astype(int).tolist(),
        "texts": {column: _coded(streets[column]) for column in ("highway", "rule", "today", "ref")}
        | {"name": _coded(streets["name"].map(first_name))},
        "unnamed": [street_name("", highway) for highway in kinds],
        "kinds": list(map(road_kind, kinds)),
        "rules": {rule: tr(words) for rule, words in RULE_WORDS.items()},
        "lanesAssumed": (streets["lanes_source"] == "assumed").astype(int).tolist(),
        "roads": roads,
        "points": points,
        "words": script_words(),
        "hasScale": scene.network.credit != DIAGRAM_CREDIT,
        "feet": reader().units == "us",
        "views": [_view(view) for view in scene.views],
        "marks": [mark._asdict() | {"text": mark.text, "stepsAside": mark.steps_aside} for mark in marks],
        "trips": _trip_choices(drawn) if isinstance(drawn, Plan) else [],
        "bandWidths": BAND_WIDTHS,
        "arrows": [style._asdict() for style in ARROWS],
        "mostMinorNamed": MOST_MINOR_NAMED,
        "namedUpTo": NAMED_UP_TO_M_PER_PIXEL,
        "colours": {"band": palette.ROUTE, "chosen": palette.CHOSEN_ROUTE, "ban": palette.BAN, "lifted": palette.LIFTED}
        | {"ink": palette.INK, "faintInk": palette.FAINT_INK, "queue": palette.QUEUE},
        "credit": credit(scene.network),
        "hasBasemap": has_basemap,
    }


def script_json(data: Any) -> str:
    """JSON with no `<` in it, so that no name can end the script element that holds it."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _trip_choices(plan: Plan) -> list[dict[str, Any]]:
    """Each venue and destination by name, with the vehicles that its routes put on each street and direction."""
    if plan.demand is None:
        return []
    streets = plan.network.streets
    row_of = {street_id: row for row, street_id in enumerate(streets["street_id"].tolist())}
    starts, lengths_m = streets["from_node"].tolist(), streets["length_m"].tolist()
    trips = plan.demand.trips[["venue", "destination", "vehicles"]].to_numpy().tolist()
    grouped: dict[tuple[str, str], list[tuple[Route, float]]] = {}
    for route in plan.routes:
        venue, destination, vehicles = trips[route.trip]
        if vehicles * route.share > 0:
            grouped.setdefault((venue, destination), []).append((route, vehicles * route.share))

    choices = []
    for (venue, destination), routes in grouped.items():
        loads: dict[int, float] = defaultdict(float)  # by twice the street's row, plus 1 against its line
        for route, vehicles in routes:
            for street_id, junction in zip(route.street_ids, route.junctions, strict=False):
                if (row := row_of.get(street_id)) is not None:
                    loads[2 * row + (starts[row] != junction)] += vehicles
        total = sum(vehicles for _, vehicles in routes)
        mean = long_distance(sum(lengths_m[way >> 1] * load for way, load in loads.items()) / total)
        names = {"venue": retold(venue), "destination": retold(destination)}
        note = ngettext(
            "{venue} to {destination}: {cars} on one route of {length}.",
            "{venue} to {destination}: {cars} on {count} routes, {length} on average.",
            len(routes),
            cars=ngettext("{count} vehicle", "{count} vehicles", total),
            length=mean,
            **names,
        )
        choices.append(
            {**names, "vehicles": total, "note": note}
            | {"ways": list(loads), "loads": [round(load) for load in loads.values()]}
        )
    return choices


def _packed(lines: Lines) -> dict[str, Any]:
    points, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(points.round().astype(np.int64), axis=0, prepend=0)
    return {"pointCounts": np.bincount(owner).tolist(), "steps": steps.ravel().tolist()}


def _coded(column: pd.Series) -> dict[str, Any]:
    codes, values = pd.factorize(column)
    return {"values": values.tolist(), "codes": codes.tolist()}


def _view(view: View) -> dict[str, Any]:
    pens = [
        {"weight": pen.weight, "tier": pen.tier, "width": pen.width, "colour": pen.colour}
        | {"label": tr(pen.look.label), "dashed": pen.look.dashed, "arrowColour": pen.arrow_colour}
        for pen in view.pens
    ]
    return {"name": view.name, "pens": pens, "pen": view.pen.tolist(), "flow": view.flow.tolist()}

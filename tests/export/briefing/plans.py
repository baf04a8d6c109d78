"""Plans drawn by junction numbers on the grid of `make_network`, whose rows run from north to south."""

from itertools import pairwise

import numpy as np
import shapely

from ropp_geo.model import Measures, Network, Plan, Route, Turn
from ropp_geo.model.columns import format_banned_turns
from ropp_geo.model.context import Landmark
from tests.support import grid, make_demand

ROWS = ("North Road", "High Street", "Low Street", "South Road")
COLUMNS = ("First Avenue", "Second Avenue", "Third Avenue", "Fourth Avenue")
HOSTILE = (
    "{{7*7}}",
    "</script><img src=x onerror=alert(1)>",
    "${x}",
    "=1+1",
    "`\"'&amp;\\",
    "西門路一段",
    "@SUM(1)",
    "+1-2",
)


def with_columns(network, **columns):
    return Network(network.streets.assign(**columns), credit=network.credit)


def with_landmarks(network, places):
    """By kind and name, the junction beside which each lies."""
    at = network.junctions
    spots = {key: shapely.Point(at.lon[str(junction)], at.lat[str(junction)]) for key, junction in places.items()}
    context = tuple(Landmark(*key, spot.buffer(0.0002)) for key, spot in spots.items())
    return Network(network.streets, credit=network.credit, context=context)


def town(names=ROWS + COLUMNS):
    """A 4 x 4 grid with a name for each row, then for each column."""
    return with_columns(grid(4, 4), name=[row for row in names[:4] for _ in range(3)] + list(names[4:]) * 3)


def street(network, start, end):
    """The row of the street between two junctions, and the direction bit that leads from `start` to `end`."""
    ends = list(zip(network.streets.from_node, network.streets.to_node, strict=True))
    pair = str(start), str(end)
    return (ends.index(pair), 1) if pair in ends else (ends.index(pair[::-1]), 2)


def edit(network, column, values):
    """Set a column by pairs of junctions."""
    edited = network.streets[column].tolist()
    for pair, value in values.items():
        edited[street(network, *pair)[0]] = value
    return with_columns(network, **{column: edited})


def ban(network, *turns):
    """Each turn is three junctions in driving order."""
    banned = {}
    for start, via, end in turns:
        onto = network.streets.street_id[street(network, via, end)[0]]
        banned.setdefault(tuple(sorted((start, via))), []).append((str(via), onto))
    return edit(network, "banned_turns", {pair: format_banned_turns(turns) for pair, turns in banned.items()})


def draw(network, *one_ways, closed=(), two_way=(), routes=(), summary=None):
    """Today's streets, but for paths of junctions. A route is (vehicles, path); those with like ends share a trip."""
    directions = np.where(network.streets.today == "one_way", 1, 3).astype(np.int8)
    for paths, fixed in ((one_ways, None), (closed, 0), (two_way, 3)):
        for pair in (pair for path in paths for pair in pairwise(path)):
            row, bit = street(network, *pair)
            directions[row] = bit if fixed is None else fixed
    trips = {}
    for vehicles, path in routes:
        trips[path[0], path[-1]] = trips.get((path[0], path[-1]), 0) + vehicles
    driven = [
        Route(
            list(trips).index((path[0], path[-1])),
            vehicles / trips[path[0], path[-1]],
            tuple(network.streets.street_id[street(network, *pair)[0]] for pair in pairwise(path)),
            tuple(map(str, path)),
        )
        for vehicles, path in routes
    ]
    opened = (directions == 3) & (network.streets.today == "one_way")
    rules = np.select([directions == 0, opened], ["closed", "two_way"], network.streets.rule)
    network = network.with_streets(network.streets.assign(rule=rules))
    demand = make_demand([(*ends, vehicles) for ends, vehicles in trips.items()]) if trips else None
    return Plan(network, directions, np.zeros(len(directions), bool), demand=demand, routes=driven, summary=summary)


def with_measures(plan, *, officers=(), banned=(), lifted=()):
    """Officers are junctions, and each turn is three junctions in driving order."""

    def turn(start, via, end):
        ids = plan.network.streets.street_id
        return Turn(ids[street(plan.network, start, via)[0]], str(via), ids[street(plan.network, via, end)[0]])

    turns = (frozenset(turn(*path) for path in paths) for paths in (banned, lifted))
    measures = Measures(frozenset(map(str, officers)), *turns)
    kept = {name: getattr(plan, name) for name in ("demand", "routes", "summary")}
    return Plan(plan.network, plan.directions, plan.only_links, measures=measures, **kept)


def random_plan(rng, network):
    """Any directions at all, as an analyst's edits could leave them."""
    directions = np.array(rng.choices([0, 1, 2, 3], (1, 4, 4, 5), k=len(network.streets)), np.int8)
    return Plan(network, directions, np.zeros(len(directions), bool))


def busy_plan(names=ROWS + COLUMNS):
    """One of everything: conversions, a reversal, an opening, a closure, a split trip and a banned turn."""
    network = ban(edit(town(names), "today", {(9, 10): "one_way", (15, 16): "one_way"}), (7, 8, 12))
    routes = [(300, (5, 6, 7, 8, 12, 16)), (100, (5, 9, 13, 14, 15, 16))]
    return draw(network, (5, 6, 7, 8), (11, 10, 9), (14, 10, 6), closed=[(3, 7)], two_way=[(15, 16)], routes=routes)

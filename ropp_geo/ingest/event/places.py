"""The places that the doors, the shuttles and the protected ways name, put into the network as landmarks."""

import re
from copy import copy
from itertools import pairwise

import numpy as np
import shapely
from scipy.sparse.csgraph import dijkstra

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import open_arcs, today_directions
from ropp_geo.graph.beside import REACH_M, nodes_beside
from ropp_geo.ingest.event.gazetteer import Gazetteer, plain
from ropp_geo.ingest.places.junction_choice import JunctionChoice
from ropp_geo.ingest.tables.coordinates import parse_pair
from ropp_geo.model import Demand, Network
from ropp_geo.model.context import Landmark
from ropp_geo.model.event import Event, nearest

_NAMED = ("scooter_park", "bus_stop", "station", "fire_station", "hospital", "venue")  # of one name, the last holds


def with_places(network: Network, event: Event, demand: Demand | None) -> Network:
    """A copy with a landmark of the kind `place` for each text. A way that no car can drive today is refused."""
    crowd = event.conditions.crowd
    if not (event.attendance or crowd.shuttles or crowd.protected):
        return network
    network = copy(network)
    network.context = tuple(mark for mark in network.context if mark.kind != "place")
    if not any(mark.kind == "venue" for mark in network.context):
        points = map(_point, (event.venue,) if isinstance(event.venue, str) else event.venue or ())
        network.context += tuple(Landmark("venue", "", point) for point in points if point)
    lists = [
        *(("doors", None, (door,)) for door in crowd.doors),
        *(("shuttle", index, each.stops) for index, each in enumerate(crowd.shuttles)),
        *(("protect", index, (each.start, each.end)) for index, each in enumerate(crowd.protected)),
    ]
    if lists:
        places, found = Gazetteer(network, demand), dict[str, Landmark]()
        for name, index, texts in lists:
            try:
                found |= {text: _place(places, text, streets_too=name == "protect") for text in texts}
                _require_way(network, [found[text] for text in texts], anywhere=name == "protect")
            except InputError as error:
                raise event.fault(error.args[0], name, index) from None
        network.context += tuple(found.values())
    return network


def _point(text: str) -> shapely.Point | None:
    pair = parse_pair(text.replace(",", ", ")) if re.fullmatch(r"[-+\d\s.°NSEW]+,[-+\d\s.°NSEW]+", text) else None
    return shapely.Point(pair[::-1]) if pair else None


def _place(places: Gazetteer, text: str, *, streets_too: bool) -> Landmark:
    network = places.network
    venues = [mark.shape for mark in network.context if mark.kind == "venue"]
    shapes = places.car_parks | ({"venue": venues[0]} if venues else {})
    shapes |= {mark.name: mark.shape for kind in _NAMED for mark in network.context if mark.kind == kind and mark.name}
    names = [name for name in shapes if plain(name) == plain(text)]
    nodes: list[int] = []
    if (shape := shapes[names[-1]] if names else _point(text)) is None:
        if places.is_junction(text) and not places.is_street(text):
            nodes = places.junction(text)
        elif places.is_street(text):
            if not streets_too:
                raise InputError(f"{text} is a whole street. Say where on it, as in '{text} / High Street'.")
            nodes = np.unique(places.graph.head.reshape(-1, 2)[places.street(text)]).tolist()
        elif len(names := [name for name in shapes if plain(text) and plain(text) in plain(name)]) == 1:
            shape = shapes[names[0]]
        else:
            close = f" It fits {', '.join(names[:5])}." if names else nearest(text, [*shapes, *places.street_names])
            raise InputError(f"no one place is called {text!r}.{close} A point, as LAT,LON, always works.")
    if shape is None:
        shape = shapely.Point(*network.junctions[["lon", "lat"]].iloc[nodes[0]])
    elif not (nodes := nodes_beside(network, places.graph, [shape])[0]):
        raise InputError(f"{text} is over {REACH_M} m from every junction. Use a larger radius, or a nearer place.")
    return Landmark("place", text, shape, gates=tuple(places.junction_ids[node] for node in nodes))


def _require_way(network: Network, stops: list[Landmark], *, anywhere: bool) -> None:
    """A shuttle stops at a place's first junction. An ambulance takes any."""
    matrix = JunctionChoice(network).matrix(open_arcs(today_directions(network)))
    for pair in pairwise(stops):
        starts, ends = (network.junctions.index.get_indexer(each.gates[: None if anywhere else 1]) for each in pair)
        if np.isinf(dijkstra(matrix, indices=starts, min_only=True)[ends]).all():
            raise InputError(f"no open street leads from {pair[0].name} to {pair[1].name}.")

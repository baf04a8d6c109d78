"""What a traffic engineer would sign: the posts that contraflow needs, and the faults for which a plan is sent back."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Flags, build_graph, open_arcs, ruled_today_directions, today_directions
from ropp_geo.graph.detours import Detours
from ropp_geo.graph.turns import TurnTable
from ropp_geo.model import Measures, Network
from ropp_geo.model.buses import KeptBuses
from ropp_geo.model.directions import BACKWARD, FORWARD, Directions
from ropp_geo.model.limits import COUNTED, Limits
from ropp_geo.model.measures import Green, Measure, Officer, OneWay, TurnBan
from ropp_geo.model.naming import distance, junction_name, street_name
from ropp_geo.model.words import N_, tr

FAST_KMH = 85  # nobody stands on a faster road, or on a motorway
WIDE_LANES = 3  # cones alone do not turn the traffic away from a contraflow of so many
IN_SIGHT_M = 40  # an officer also covers the junction at the other end of a shorter street
_INTERCHANGE = ("motorway", "motorway_link", "trunk_link")
_UNMANNED = {
    "wide_contraflow": N_("Nobody turns the oncoming traffic away from the wide contraflow that ends at {junction}."),
    "signal_faces_away": N_("Nobody directs the traffic at {junction}, whose signals do not face the new direction."),
}


class Signing:
    """Build it once for a network, and ask it about any number of plans."""

    def __init__(self, turns: TurnTable) -> None:
        self.turns, self.graph, self.network = turns, turns.graph, turns.network
        streets = self.network.streets
        self.fast: Flags = ((streets["speed_kmh"] > FAST_KMH) | (streets["highway"] == "motorway")).to_numpy()
        self.fast_nodes = frozenset(self.graph.head[np.repeat(self.fast, 2)].tolist())
        self.interchange: Flags = streets["highway"].isin(_INTERCHANGE).to_numpy()
        self._wide = np.repeat(streets["lanes"].to_numpy() >= WIDE_LANES, 2)
        self._at_signal = self.network.junctions["signal"].to_numpy()[self.graph.head]
        self._today, self._ruled = today_directions(self.network), ruled_today_directions(self.network)
        self._entered_today, self._left_today = self._used(self._ruled, turns.standing)

    @cached_property
    def detours(self) -> Detours:
        return Detours(self.turns)

    def posts_needed(self, directions: Directions, officers: Iterable[int] = ()) -> dict[int, str]:
        """The nodes that need an officer and have none in sight, each with the reason. One may cover the next."""
        graph, changed = self.graph, self._contraflow(directions)
        ends = set(graph.head[changed & self._wide].tolist()) - set(graph.tail[changed].tolist())
        unfaced = graph.head[changed & ~open_arcs(self._today) & self._at_signal]
        wanted = dict.fromkeys(unfaced.tolist(), "signal_faces_away") | dict.fromkeys(ends, "wide_contraflow")
        covered, posts = {near for node in officers for near in self._in_sight(node)}, {}
        for node in sorted(wanted):
            if node not in covered:
                posts[node] = wanted[node]
                covered.update(self._in_sight(node))
        return posts

    def blocked(self, directions: Directions, banned: Flags) -> tuple[Flags, Flags]:
        """The arcs on which the plan leaves a car no legal way on, and those of an interchange that it seals."""
        is_open, was_open = open_arcs(directions), open_arcs(self._ruled)
        entered, left = self._used(directions, banned)
        sealed = (was_open & ~is_open) | (self._entered_today & ~entered)
        return is_open & ~left & (self._left_today | ~was_open), sealed & np.repeat(self.interchange, 2)

    def contraflow_m(self, directions: Directions) -> float:
        return float(self.graph.length_m[self._contraflow(directions)].sum())

    def verdict(self, directions: Directions, measures: Measures, limits: Limits) -> dict[str, Any]:
        """The summary's `signable`, `unsignable_because` and `longest_detour_m`."""
        banned = self.turns.banned_under(measures)
        reasons = [*self._street_faults(directions, measures, limits), *self._excesses(directions, measures, limits)]
        detour = self.detours.longest(directions, banned)
        if detour and detour.extra_m > limits.max_detour_m:
            reasons.append(
                tr(
                    "The way from {start} to {end} is {extra} longer than today, and the limit is {most}.",
                    start=self._junction(detour.start),
                    end=self._junction(detour.end),
                    extra=distance(detour.extra_m),
                    most=distance(limits.max_detour_m),
                )
            )
        return {
            "signable": not reasons,
            "unsignable_because": list(dict.fromkeys(reasons)),
            "longest_detour_m": round(detour.extra_m) if detour else 0,
        }

    def _street_faults(self, directions: Directions, measures: Measures, limits: Limits) -> Iterator[str]:
        officers = _nodes(self.network, measures.officers)
        for node in officers:
            if node in self.fast_nodes and Officer(self.network.junctions.index[node]) not in limits.keep:
                yield tr("An officer stands on a fast road at {junction}.", junction=self._junction(node))
        for node, reason in self.posts_needed(directions, officers).items():
            yield tr(_UNMANNED[reason], junction=self._junction(node))
        messages = (
            N_("A car on {street} has no legal way on at {junction}."),
            N_("The interchange at {junction} is sealed: nobody can drive onto {street}."),
        )
        for message, arcs, end in zip(
            messages,
            self.blocked(directions, self.turns.banned_under(measures)),
            (self.graph.head, self.graph.tail),
            strict=True,
        ):
            for arc in np.flatnonzero(arcs).tolist():
                yield tr(message, street=self._street(arc >> 1), junction=self._junction(end[arc]))

    def _excesses(self, directions: Directions, measures: Measures, limits: Limits) -> Iterator[str]:
        changed, counts = directions != self._today, count_by_limit(measures.records)
        counts |= {"max_changes": int(changed.sum()), "contraflow_m": round(self.contraflow_m(directions))}
        for name, count in counts.items():
            if count > (most := limits.most(name)):
                message = N_("The plan is over the event's limit `{name}`, with {count} where {most} are allowed.")
                yield tr(message, name=name, count=f"{count:,}", most=f"{most:,.0f}")
        buses = KeptBuses(self.network, limits)
        for row in np.flatnonzero((directions != self._ruled) & buses.on_street).tolist():
            yield tr("Buses lose a direction on {street}.", street=self._street(row))
        for ban in filter(buses.hindered_by, measures.of_kind(TurnBan)):
            yield tr("Buses lose a turn at {junction}.", junction=junction_name(self.network, ban.junction))
        for row in np.flatnonzero((directions != self._ruled) & forbidden_streets(self.network, limits)).tolist():
            yield tr("The event forbids a change to {street}.", street=self._street(row))

    def _contraflow(self, directions: Directions) -> Flags:
        """The arcs of the streets that run one way, and do not so today."""
        one_way = (directions == FORWARD) | (directions == BACKWARD)
        return open_arcs(directions) & np.repeat(one_way & (directions != self._today), 2)

    def _used(self, directions: Directions, banned: Flags) -> tuple[Flags, Flags]:
        """Per arc, whether a legal turn leads onto it, and whether one leads on from it."""
        turns, legal, count = self.turns, self.turns.legal(directions, banned), len(self.graph.head)
        return np.bincount(turns.onto[legal], minlength=count) > 0, np.bincount(turns.arc[legal], minlength=count) > 0

    def _in_sight(self, node: int) -> list[int]:
        arcs = self.graph.out[self.graph.first[node] : self.graph.first[node + 1]]
        return [node, *self.graph.head[arcs[self.graph.length_m[arcs] < IN_SIGHT_M]].tolist()]

    def _junction(self, node: int) -> str:
        return junction_name(self.network, self.network.junctions.index[node])

    def _street(self, row: int) -> str:
        return street_name(*self.network.streets.iloc[row][["name", "highway"]])


def unmanned_posts(network: Network, directions: Directions, officers: Iterable[str]) -> list[str]:
    """The junctions at which these directions need an officer, and have none."""
    posts = Signing(TurnTable(network, build_graph(network))).posts_needed(directions, _nodes(network, officers))
    return list(network.junctions.index[list(posts)])


def count_by_limit(records: Iterable[Measure]) -> dict[str, int]:
    """How much of each limit some measures use. Two greens at one junction are one retimed signal."""
    places = {(each.kind, each.junction if isinstance(each, Green) else each) for each in records}
    return dict(Counter(COUNTED[kind] for kind, _ in places if kind in COUNTED))


def forbidden_streets(network: Network, limits: Limits) -> Flags:
    """A forbidden `one_way` leaves its street as it is, whichever direction it names."""
    return np.array(
        network.streets["street_id"].isin([each.street for each in limits.forbid if isinstance(each, OneWay)])
    )


def _nodes(network: Network, junctions: Iterable[str]) -> Sequence[int]:
    nodes = network.junctions.index.get_indexer(sorted(junctions))
    return list(nodes[nodes >= 0].tolist())

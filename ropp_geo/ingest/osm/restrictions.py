"""The turns that cars may not take: by OSM's restrictions, and where the shape of the road rules them out."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ropp_geo.graph.arrays import Flags
from ropp_geo.ingest.osm.data import OsmData, Relation, osm_label
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import Chains
from ropp_geo.ingest.osm.timed_tags import turn_rules
from ropp_geo.ingest.osm.via_ways import Ban, ViaWays
from ropp_geo.model.columns import format_banned_turns
from ropp_geo.model.hours import Timed, format_timed
from ropp_geo.model.roads import MAIN_ROAD_RANK
from ropp_geo.report import log

HAIRPIN_DEGREES = 135
NOSE_DEGREES = 80  # enough where all three arms have one name


class Restriction(NamedTuple):
    rules: list[Timed]
    sources: set[str]
    vias: set[str]  # ways, where there is no `node`
    node: int | None
    targets: set[str]
    target_kept: bool  # if not, an `only` leads off the network


def read_restrictions(segments: Segments, keep: Flags, data: OsmData) -> list[Restriction]:
    """Those that bind cars on the kept roads."""
    if not data.restrictions:
        return []
    way_ids = segments.roads["way_id"].to_numpy()
    drivable, kept = (
        {way for ids in way_ids[rows] for way in ids.split(";")} for rows in (segments.road, segments.road[keep])
    )
    found = []
    for relation in data.restrictions:
        sources, vias, targets = (_ways(relation, role) for role in ("from", "via", "to"))
        nodes = [segments.node_of(number) for kind, number, role in relation.members if (kind, role) == ("n", "via")]
        node = nodes[0] if len(nodes) == 1 else None
        rules = turn_rules(relation.tags)
        matters = targets & (drivable if any(rule.value == "only" for rule in rules) else kept)
        if rules and sources & kept and matters and (vias or node is not None):
            found.append(Restriction(rules, sources, vias, None if vias else node, targets, bool(targets & kept)))
    return found


def restricted_nodes(segments: Segments, keep: Flags, restrictions: list[Restriction]) -> list[int]:
    """The nodes in the middle of a street that must be junctions, since a restriction stops cars there."""
    degrees, way_ids, found = segments.degrees(keep), segments.column("way_id"), []
    over_ways = {way for each in restrictions if each.vias for way in each.vias | each.targets}
    nodes_of = defaultdict(set)
    for row in np.flatnonzero(segments.roads["way_id"].isin(over_ways).to_numpy()[segments.road] & keep):
        nodes_of[way_ids[row]].update(segments.ends[row].tolist())
    for each in restrictions:
        goes_on = each.target_kept and each.sources != each.targets
        if not any(rule.value == ("no" if goes_on else "only") for rule in each.rules):
            continue
        if each.node is not None:
            found.append(each.node)
        elif all(degrees[node] == 2 for way in each.vias for node in nodes_of[way]):
            found += [node for way in each.vias for target in each.targets for node in nodes_of[way] & nodes_of[target]]
    return found


def turn_columns(
    segments: Segments, chains: Chains, street_ids: list[str], restrictions: list[Restriction]
) -> dict[str, list[str]]:
    """`banned_turns` and `hours_turns`."""
    turns = _Turns(segments, chains)
    timed: defaultdict[Ban, list[Timed]] = defaultdict(list)
    left_out = 0
    # What a restriction over ways forbids depends on the bans at single junctions.
    for each in sorted(restrictions, key=lambda each: bool(each.vias)):
        before: set[Ban] = set()
        for kind, when in each.rules:
            bans = set() if kind == "none" else turns.bans_for(each, kind)
            if bans is None:
                left_out += 1
                break
            if not when:
                turns.always |= bans
            for ban in before | bans if when else ():
                timed[ban].append(Timed("no" if ban in bans else "yes", when))
            before |= bans
    if left_out:
        log.info("Turn restrictions that no ban at one junction can stand for are left out: %d here.", left_out)

    def named(onward: int) -> tuple[str, str]:
        return segments.label(int(chains.ends.flat[onward])), street_ids[onward >> 1]

    banned: defaultdict[int, list[tuple[str, str]]] = defaultdict(list)
    hours: defaultdict[int, list[Timed]] = defaultdict(list)
    for arc, onward in {*turns.always, *turns.hairpins()}:
        banned[arc >> 1].append(named(onward))
    for (arc, onward), rules in sorted(timed.items()):
        hours[arc >> 1] += [Timed(f"{value} {format_banned_turns([named(onward)])}", when) for value, when in rules]
    rows = range(len(street_ids))
    return {
        "banned_turns": [format_banned_turns(banned[row]) if row in banned else "" for row in rows],
        "hours_turns": [format_timed(hours[row]) if row in hours else "" for row in rows],
    }


class _Turns:
    """Street `s` has the ends `2 * s` and `2 * s + 1`. The arc that leaves by an end has that end's number."""

    def __init__(self, segments: Segments, chains: Chains) -> None:
        self.always: set[Ban] = set()
        self._segments, self._chains, self._ends_at = segments, chains, chains.ends_at()
        self._halves = chains.end_halves
        self._road = {
            name: segments.column(name)[self._halves >> 1]
            for name in ("way_id", "one_way", "name", "highway", "rank", "roundabout")
        }
        self._via_ways: ViaWays | None = None

    def bans_for(self, restriction: Restriction, kind: str) -> set[Ban] | None:
        """An `only` bans every other street at its junction. None where the restriction cannot be made into bans."""
        _, sources, vias, node, targets, target_kept = restriction
        if node is None:
            self._via_ways = self._via_ways or ViaWays(self._segments, self._chains, self.always)
            return self._via_ways.bans_for(kind, sources, vias, targets)
        here, way_id = self._ends_at.get(node, []), self._road["way_id"]
        arriving = [end for end in here if self._arrives(end) and not sources.isdisjoint(way_id[end].split(";"))]
        leaving = [end for end in here if self._leaves(end) and not targets.isdisjoint(way_id[end].split(";"))]
        # A two-way road that runs on through the junction does not say which side is meant.
        if len(arriving) > len(sources) or len(leaving) > len(targets):
            return None
        if kind == "no":
            return {(end ^ 1, other) for end in arriving for other in leaving}
        if target_kept and not leaving:
            return set()
        # A car whose only way on is not in the network may still turn round.
        others = [other for other in here if other not in leaving and other ^ 1 not in leaving]
        return {
            (end ^ 1, other) for end in arriving for other in others if other != end or (leaving and self._leaves(end))
        }

    def hairpins(self) -> Iterator[Ban]:
        """On main roads, the turns back at the nose where two carriageways join, or where a slip road does."""
        road = self._road
        for here in self._ends_at.values():
            if len(here) != 3 or any(road["rank"][end] > MAIN_ROAD_RANK or road["roundabout"][end] for end in here):
                continue
            for end, back, onward in permutations(here):
                if not (self._arrives(end) and self._leaves(back)) or road["one_way"][onward] or end == back ^ 1:
                    continue
                single = [each for each in (end, back) if road["one_way"][each]]
                if len(single) == 2 or any(road["highway"][each].endswith("_link") for each in single):
                    one_road = (
                        len(single) == 2 and road["name"][end] == road["name"][back] == road["name"][onward] != ""
                    )
                    least = max(NOSE_DEGREES if one_road else HAIRPIN_DEGREES, self._degrees(end, onward))
                    if self._degrees(end, back) > least:
                        yield end ^ 1, back

    def _arrives(self, end: int) -> bool:
        return bool(end & 1 or not self._road["one_way"][end])

    def _leaves(self, end: int) -> bool:
        return not (end & 1 and self._road["one_way"][end])

    def _degrees(self, end: int, onward: int) -> float:
        """How far a car turns between two ends: 0 for straight on."""
        node, xy = self._segments.ends.ravel(), self._segments.xy
        (x, y), (u, v) = (xy[node[half ^ 1]] - xy[node[half]] for half in self._halves[[end, onward]])
        return 180 - math.degrees(abs(math.atan2(x * v - y * u, x * u + y * v)))


def _ways(relation: Relation, role: str) -> set[str]:
    return {osm_label(number) for kind, number, its_role in relation.members if (kind, its_role) == ("w", role)}

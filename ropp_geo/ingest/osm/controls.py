"""What a driver meets at a node: traffic lights, signs, gates and the exits of a roundabout."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ropp_geo.graph.arrays import Flags, Indices
from ropp_geo.ingest.osm.data import OsmData, Tags
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import Chains
from ropp_geo.ingest.osm.tag_values import Access, access_of, says
from ropp_geo.ingest.osm.tags import is_for_destinations, is_push_button, is_signal
from ropp_geo.ingest.osm.timed_tags import hours_of
from ropp_geo.model import Network
from ropp_geo.model.columns import CONTROLS
from ropp_geo.report import log

REACH_M = 40  # how far before its junction a light or a sign may stand
FEW_SIGNALS = 0.1  # of the junctions where main roads cross
_FACING = {"forward": 0, "backward": 1}
_CROSSING_ROADS = ("trunk", "primary", "secondary", "tertiary")


def junction_controls(segments: Segments, chains: Chains, data: OsmData) -> dict[str, NDArray[Any]]:
    """The columns for lights and signs, which stand on a junction or at a stop line just before it."""
    ways, node_at = _Approaches(segments, chains), chains.ends.ravel()
    lights, control = np.zeros(len(segments.xy)), np.full(len(node_at), "", object)
    for node, tags in segments.tagged_nodes(data):
        sign = next((kind for kind in CONTROLS if says(tags, "highway", kind)), "")
        if not (sign or is_signal(tags)):
            continue
        if ways.is_junction(node):
            junction, ends = node, ways.minor(node) if sign == "give_way" or says(tags, "stop", "minor") else None
        elif sign != "mini_roundabout" and (end := ways.guarded(node, tags)) is not None:
            junction, ends = node_at[end], None if says(tags, "stop", "all") else [end]
        else:
            continue
        if sign:
            control[ways.ends_at[junction] if ends is None else ends] = sign
        else:
            # One push button beside a junction is a crossing of its own. Two are the junction's.
            lights[junction] += 0.5 if is_push_button(tags) and junction != node else 1
    signal = (lights >= 1)[chains.ends]
    control[signal.ravel()] = ""
    control[::2][segments.column("one_way")[chains.end_halves[::2] >> 1]] = ""
    return {
        "signal_from": signal[:, 0],
        "signal_to": signal[:, 1],
        "control_from": control[::2],
        "control_to": control[1::2],
    }


class _Approaches:
    """The ways into each junction."""

    def __init__(self, segments: Segments, chains: Chains) -> None:
        self.ends_at, self._node, self._length_m = chains.ends_at(), segments.ends.ravel(), segments.length_m
        self._one_way, self._end_halves = segments.column("one_way"), chains.end_halves
        self._end_of = dict(zip(self._end_halves.tolist(), range(len(self._end_halves)), strict=True))
        self._roads = [segments.column(name)[self._end_halves >> 1] for name in ("rank", "name", "way_id")]
        halves = np.concatenate([chains.halves, chains.halves ^ 1])
        self._halves = halves[np.argsort(self._node[halves], kind="stable")]
        self._first = np.searchsorted(self._node[self._halves], np.arange(len(segments.xy) + 1))

    def is_junction(self, node: int) -> bool:
        return len(self.ends_at.get(node, ())) > 2

    def guarded(self, node: int, tags: Tags) -> int | None:
        """The end of a street at the nearest junction that a car reaches after it has faced a light or a sign."""
        facing = _FACING.get(tags.get("traffic_signals:direction") or tags.get("direction", ""))
        found = []
        for half in self._leaving(node):
            metres, onward = 0.0, [half] if self._one_way[half >> 1] or facing in (None, half & 1) else []
            while onward and (metres := metres + self._length_m[onward[0] >> 1] + 0.001) <= REACH_M:
                back = onward[0] ^ 1
                if self.is_junction(self._node[back]):
                    found.append((metres, self._end_of[back]))
                    break
                onward = [other for other in self._leaving(self._node[back]) if other not in (back, half)]
        return min(found)[1] if found else None

    def minor(self, junction: int) -> list[int]:
        """The ends that are not on the main road: that of the highest class, and then the one that runs through."""
        ends, (rank, name, way_id) = self.ends_at[junction], self._roads
        arms = Counter(name[end] or way_id[end] for end in ends)
        order = {end: (rank[end], arms[name[end] or way_id[end]] < 2) for end in ends}
        return [end for end in ends if order[end] > sorted(order.values())[1]]

    def _leaving(self, node: int) -> list[int]:
        halves = self._halves[self._first[node] : self._first[node + 1]].tolist()
        return [half for half in halves if not (half & 1 and self._one_way[half >> 1])]


def apply_gates(streets: pd.DataFrame, segments: Segments, chains: Chains, data: OsmData) -> None:
    """Give each street the hours and the limits of the gates and fords that it passes."""
    nodes, street = segments.ends[chains.halves >> 1], chains.street
    degrees = np.bincount(nodes.ravel(), minlength=len(segments.xy))
    for node, tags in segments.tagged_nodes(data):
        if degrees[node] < 2 or not ("barrier" in tags or "ford" in tags):
            continue
        # A node has no direction of its own, so what it says of either holds for both.
        hours = "; ".join(dict.fromkeys(filter(None, hours_of(tags, [":forward", ":backward"]))))
        limited = is_for_destinations(tags) or access_of(tags) == Access.SERVICE
        for row in np.unique(street[(nodes == node).any(axis=1)]) if hours or limited else ():
            streets.loc[row, "destination_only"] |= limited
            for column in ("hours_forward", "hours_backward")[: 1 + (streets.loc[row, "today"] == "two_way")]:
                if hours not in (before := str(streets.loc[row, column])):
                    streets.loc[row, column] = f"{before}; {hours}".removeprefix("; ")


def side_exits(segments: Segments, chains: Chains, keep: Flags) -> Indices:
    """Per street of a roundabout, the roads that leave it, at its start or along it, and are not in the network."""
    left_out = ~keep & (segments.access <= Access.SERVICE) & ~segments.column("roundabout")
    mouths = np.concatenate([segments.ends[left_out, 0], segments.ends[left_out & ~segments.column("one_way"), 1]])
    passed = np.bincount(mouths, minlength=len(segments.xy))[segments.ends.ravel()[chains.halves]]
    return np.add.reduceat(passed * segments.column("roundabout")[chains.halves >> 1], chains.first[:-1])


def warn_of_missing_signals(network: Network) -> None:
    """Where main roads cross with nothing to control them, the map more likely lacks the lights than the city does."""
    streets = network.streets
    main = streets[streets["highway"].isin(_CROSSING_ROADS)]
    ends = pd.DataFrame(
        {
            "junction": np.concatenate([main["from_node"], main["to_node"]]),
            "signal": np.concatenate([main["signal_from"], main["signal_to"]]),
            "signed": np.concatenate([main["roundabout"] | (main[f"control_{end}"] != "") for end in ("from", "to")]),
        }
    ).groupby("junction")
    signals = ends["signal"].any()[(ends.size() >= 4) & ~ends["signed"].any()]
    # A village may well have one such crossroads.
    if len(signals) > 1 and signals.sum() < FEW_SIGNALS * len(signals):
        log.warning(
            "Main roads cross at %d junctions, and the map has traffic signals at %s of them. If there are more, "
            "set `signal_from` and `signal_to`: the minutes depend on them.",
            *(len(signals), signals.sum() or "none"),
        )

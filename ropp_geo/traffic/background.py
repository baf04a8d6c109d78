"""Everybody else's trips: made up from the streets alone, and fitted to any counts that the network has."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ropp_geo.graph.arrays import Flags, Floats, Graph, Ints, open_arcs, today_directions
from ropp_geo.model import Network
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class
from ropp_geo.report import log
from ropp_geo.traffic.counts import GOOD_GEH, CountedArcs, counts_of, fit, geh, place_of
from ropp_geo.traffic.ways import Ways

_EXIT_WEIGHT, _SIDE_EXIT_WEIGHT, _STREET_END_WEIGHT = 40.0, 2.0, 0.5  # the first two are per lane
_ORIGINS_PER_HUB = 30
_FEWEST_STREETS = 3  # a shorter trip is walked
_OWN_SHARE = 0.02  # of a count, that is first taken to start on its own street
_DOUBT, _MOST_DOUBT = 12.0, 8.0
_USUAL_HUBS = 32
_MOST_NAMED = 10


class OtherTrips(NamedTuple):
    """Streams of cars between nodes."""

    origins: Ints
    destinations: Ints
    vph: Floats
    minutes: Floats  # on empty streets

    @property
    def reach_s(self) -> float:
        """A destination that is no exit stands for its neighbourhood: cars park up to this long before it."""
        return float(60 * self.minutes.mean() / np.sqrt(len(np.unique(self.destinations))))


def other_trips(network: Network, graph: Graph, per_lane: float, rng: np.random.Generator, hubs: int) -> OtherTrips:
    """Streams that load today's main roads with `per_lane` cars an hour and lane on average, and meet the counts.

    Most trips start and end where a main road leaves the area. They share at most `hubs` destinations.
    """
    return _streams(network, graph, per_lane, rng, hubs)[0]


def report_background(network: Network, graph: Graph, per_lane: float) -> None:
    """Warn of counts that other traffic cannot meet, and of other traffic that was asked for and is not there."""
    trips, flows = _streams(network, graph, per_lane, np.random.default_rng(0), _USUAL_HUBS)
    counts = counts_of(network)
    if per_lane and not trips.vph.any():
        log.warning(
            "There is no other traffic, although --background is %g: no trip here would use a main road. "
            "Give the main roads their class in `highway`, or give counts.",
            per_lane,
        )
    misses = geh(flows, counts.vph)
    unmet = [count for count in np.argsort(-misses).tolist() if misses[count] >= GOOD_GEH]
    if unmet:
        named = "".join(
            f"\n  {place_of(network, counts, count)}: {counts.vph[count]:,.0f} counted, {flows[count]:,.0f} fitted"
            for count in unmet[:_MOST_NAMED]
        )
        log.warning(
            "Other traffic cannot meet %d of the %d counts. They may contradict others, be on a closed direction, "
            "or be on a street that no quickest way uses. In cars an hour:%s",
            *(len(unmet), len(misses), named),
        )
    elif len(misses):
        log.info("Other traffic was fitted to %d counts.", len(misses))


def _streams(
    network: Network, graph: Graph, per_lane: float, rng: np.random.Generator, hubs: int
) -> tuple[OtherTrips, Floats]:
    """Also the cars an hour that they bring to each count."""
    streets, counts = network.streets, counts_of(network)
    rank = streets["highway"].map({kind: road_class(kind).rank for kind in streets["highway"].unique()}).to_numpy()
    slip_road = streets["highway"].str.endswith("_link").to_numpy()
    is_main, lanes = (rank <= MAIN_ROAD_RANK) & ~slip_road, streets["lanes"].to_numpy()
    at_exit = np.repeat(lanes * np.where(is_main, _EXIT_WEIGHT, _SIDE_EXIT_WEIGHT), 2)
    has_doors = np.repeat((rank > road_class("trunk").rank) & ~slip_road, 2)
    is_exit = streets[["exit_to", "exit_from"]].to_numpy().ravel()
    weight: Any = np.bincount(graph.head, np.where(is_exit, at_exit, _STREET_END_WEIGHT * has_doors), graph.node_count)
    if not len(counts.vph) and (per_lane == 0 or not weight.any()):
        return OtherTrips(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0)), counts.vph
    weight = weight if weight.any() else np.ones(graph.node_count)
    spare = min(len(counts.vph), hubs // 4)

    minutes = graph.length_m / np.repeat(streets["speed_kmh"].to_numpy(), 2) * 0.06 + 1e-6
    trips, uses = _sample(graph, minutes, open_arcs(today_directions(network)), weight, rng, hubs - spare)
    main_m = streets["length_m"].to_numpy() * is_main
    driven_m = trips.vph @ (uses @ main_m)
    level = per_lane * (main_m @ lanes) / driven_m if driven_m else 0.0
    if not len(counts.vph):
        return trips._replace(vph=trips.vph * level), counts.vph
    return _counted(trips, level, Ways(network, graph, rng), counts, hubs)


def _counted(trips: OtherTrips, level: float, ways: Ways, counts: CountedArcs, hubs: int) -> tuple[OtherTrips, Floats]:
    """The streams that pass a count follow the counts alone, and `level` scales the rest."""
    graph, heaviest = ways.graph, counts.over @ counts.vph
    arcs = np.flatnonzero(ways.is_open & (heaviest > 0))
    ends = np.unique(trips.destinations)
    # Each counted street gets streams of its own, and a destination at its end if it leads to none.
    astray = arcs[~ways.leads_to(arcs, ends).any(axis=0)]
    ends = np.union1d(ends, graph.head[astray[np.argsort(-heaviest[astray], kind="stable")][: hubs - len(ends)]])
    end, arc = np.nonzero(ways.leads_to(arcs, ends))
    origins = np.concatenate([trips.origins, graph.tail[arcs[arc]]]).astype(np.int32)
    destinations = np.concatenate([trips.destinations, ends[end]]).astype(np.int32)
    trips_minutes = ways.minutes(origins, destinations)
    kept = np.isfinite(trips_minutes)
    if not kept.any():
        return OtherTrips._make(part[:0] for part in trips), 0 * counts.vph
    made_up = np.pad(trips.vph, (0, len(arc)))[kept]
    own = np.pad(_OWN_SHARE * heaviest[arcs[arc]] / np.bincount(arc)[arc], (len(trips.vph), 0))[kept]
    trips = OtherTrips(origins[kept], destinations[kept], made_up, trips_minutes[kept])

    uses = ways.uses(trips.origins, trips.destinations, trips.reach_s)
    passes = uses @ counts.over
    seen = passes.sum(axis=1)
    # A count is best met by streams that are sure to pass it.
    sure = np.exp(-np.minimum(_DOUBT * (seen - (passes * passes).sum(axis=1)), _MOST_DOUBT))
    vph = sure * (own + made_up * np.where(seen > 0, counts.vph.sum() / max(sure * made_up @ seen, 1e-9), level))
    vph = fit(vph, uses, counts, np.maximum(ways.capacity_vph, level * made_up @ uses))
    return trips._replace(vph=vph), vph @ passes


def _sample(
    graph: Graph, minutes: Floats, is_open: Flags, weight: Floats, rng: np.random.Generator, hubs: int
) -> tuple[OtherTrips, csr_array]:
    """Streams in proportion to the weights of their ends, and which streets each one's quickest way uses."""
    arcs = np.flatnonzero(is_open)
    arcs = arcs[np.argsort(minutes[arcs], kind="stable")]
    keys, first = np.unique(graph.tail[arcs].astype(np.int64) * graph.node_count + graph.head[arcs], return_index=True)
    arcs = arcs[first]
    inward = csr_array((minutes[arcs], (graph.head[arcs], graph.tail[arcs])), shape=(graph.node_count,) * 2)
    ends, shares = _spread(weight, hubs, rng)
    to_go, onward = dijkstra(inward, indices=ends, return_predecessors=True)
    picks = [_spread(weight, _ORIGINS_PER_HUB, rng) for _ in ends]
    hub = np.repeat(np.arange(len(ends)), [len(nodes) for nodes, _ in picks])
    origins, share = (np.concatenate(parts) for parts in zip(*picks, strict=True))

    rows, columns = [np.zeros(0, int)], [np.zeros(0, int)]
    trip, at = np.arange(len(hub)), origins
    while (going := onward[hub[trip], at] >= 0).any():
        trip, at = trip[going], at[going].astype(np.int64)
        step = onward[hub[trip], at]
        rows.append(trip)
        columns.append(arcs[np.searchsorted(keys, at * graph.node_count + step)] >> 1)
        at = step
    row, column = np.concatenate(rows), np.concatenate(columns)
    uses = csr_array((np.ones(len(row)), (row, column)), shape=(len(hub), len(minutes) // 2))
    kept = np.flatnonzero(np.bincount(row, minlength=len(hub)) >= _FEWEST_STREETS)
    hub, origins = hub[kept], origins[kept]
    return OtherTrips(origins, ends[hub], share[kept] * shares[hub], to_go[hub, origins]), uses[kept]


def _spread(weight: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """At most `count` nodes that stand for all, and the weight that each stands for. Heavy nodes are always in."""
    heavy = np.zeros(len(weight), bool)
    while (more := ~heavy & (weight > 0) & (weight * (count - heavy.sum()) >= weight[~heavy].sum())).any():
        heavy |= more
    light, left = weight * ~heavy, count - int(heavy.sum())
    nodes, shares = np.flatnonzero(heavy), weight[heavy]
    if left > 0 and light.any():
        order = rng.permutation(len(weight))
        marks = (np.arange(left) + rng.random()) * light.sum() / left
        chosen = order[np.searchsorted(np.cumsum(light[order]), marks).clip(max=len(order) - 1)]
        nodes, shares = np.concatenate([nodes, chosen]), np.concatenate([shares, np.full(left, light.sum() / left)])
    return nodes.astype(np.int32), shares

"""From chosen segments to a network with its rules, exits, lights and turns."""

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import Flags, graph_from_ends
from ropp_geo.graph.connectivity import inner_streets
from ropp_geo.ingest.osm.at_hour import at_hour
from ropp_geo.ingest.osm.controls import apply_gates, junction_controls, side_exits
from ropp_geo.ingest.osm.data import OsmData
from ropp_geo.ingest.osm.driving_side import driving_side
from ropp_geo.ingest.osm.lanes_and_speeds import lanes_and_speeds
from ropp_geo.ingest.osm.restrictions import read_restrictions, restricted_nodes, turn_columns
from ropp_geo.ingest.osm.segments import Segments
from ropp_geo.ingest.osm.simplify import join_segments, street_table
from ropp_geo.ingest.osm.transit import bus_routes, tram_routes
from ropp_geo.ingest.places.area import near_rim
from ropp_geo.model import Network
from ropp_geo.model.columns import HOURS_COLUMNS
from ropp_geo.model.directions import FORWARD, TWO_WAY
from ropp_geo.model.roads import MAIN_ROAD_RANK, bars_scooters
from ropp_geo.report import progress

MAX_STREETS = 300_000
_RIM_M = 150


def check_choice(option: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{option} is {value!r}, but must be {' or '.join(choices)}.")


def build_network(segments: Segments, keep: Flags, junctions: list[int], data: OsmData, *, oneways: str) -> Network:
    """The network of the kept segments, in which the nodes `junctions` stay junctions."""
    progress("Joining roads into streets")
    exits = _exits(segments, keep)
    pinned = exits.copy()
    restrictions = read_restrictions(segments, keep, data)
    pinned[[*junctions, *restricted_nodes(segments, keep, restrictions)]] = True
    chains = join_segments(segments, keep, pinned)
    if len(chains.ends) > MAX_STREETS:
        raise InputError(
            f"The area has {len(chains.ends):,} streets; the limit is {MAX_STREETS:,}. "
            "Use a smaller radius, or --roads main."
        )
    streets = street_table(segments, chains)
    streets["exit_from"], streets["exit_to"] = exits[chains.ends].T
    streets["driving_side"] = side = driving_side(segments, data)
    streets = streets.assign(
        **lanes_and_speeds(segments, chains, streets, side),
        **junction_controls(segments, chains, data),
        **turn_columns(segments, chains, streets["street_id"].tolist(), restrictions),
    )
    apply_gates(streets, segments, chains, data)
    if not any(streets[column].ne("").any() for column in HOURS_COLUMNS):
        streets = streets.drop(columns=list(HOURS_COLUMNS))
    if data.bus_routes:
        streets["bus_routes"] = bus_routes(streets, data)
    if any(trams := tram_routes(streets, segments, chains, data)):
        streets["tram_routes"] = trams
        streets["fixed"] |= streets["tram_routes"] != ""
    barred = {way.id for way in data.ways.values() if "no" in (way.tags.get("motorcycle"), way.tags.get("moped"))}
    if any(no_scooters := [not barred.isdisjoint(ids.split(";")) for ids in streets["osm_way_ids"]]):
        streets["no_scooters"] = bars_scooters(streets) | np.array(no_scooters)
    if (passed := side_exits(segments, chains, keep)).any():
        streets["side_exits"] = passed

    one_way, fixed = (streets["today"] == "one_way").to_numpy(), streets.pop("fixed").to_numpy()
    starts, ends = chains.ends.T.astype(np.int32)
    graph = graph_from_ends(len(exits), starts, ends, streets["length_m"].to_numpy())
    # A one-way street that is on no round trip leads into or out of the area; turned, it would strand someone.
    on_round_trip = inner_streets(graph, np.where(one_way, FORWARD, TWO_WAY).astype(np.int8))
    stays = fixed | (one_way & ((oneways == "keep") | ~on_round_trip))
    streets["rule"] = np.where(stays, np.where(one_way, "forward", "two_way"), "free")
    return at_hour(Network(streets), None)


def _exits(segments: Segments, keep: Flags) -> Flags:
    """Per node, whether a road carries on from it beyond the area, or beyond the edge of an extract."""
    degrees, ranks = segments.degrees(keep), segments.column("rank")
    public = keep & (segments.access == 0)
    # An extract that keeps whole ways shows its edge only by main roads that stop dead.
    stops = segments.way_ends & (segments.degrees(public & (ranks <= MAIN_ROAD_RANK)) > 0)
    exits = segments.outside.copy()
    doubtful = np.flatnonzero((segments.goes_on | stops) & ~segments.outside & (degrees > 0))
    exits[doubtful] = near_rim(segments.xy[doubtful], segments.xy[degrees > 2], _RIM_M)
    exits |= stops & (segments.degrees(public & (ranks == 0)) > 0)
    return exits & (segments.degrees(public) > 0)

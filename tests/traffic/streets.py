"""Small towns drawn in metres, and the flows that the model finds in them."""

import geopandas as gpd
import numpy as np
import shapely

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.model.conditions import Conditions, TrafficModel
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.effects import regime_under
from ropp_geo.traffic.simulator import Simulator
from tests.support import make_demand

TRAFFIC = TrafficModel(gate_flow=3600)  # so that the streets set the pace
PLACES = {"C": (0, 0), "W": (-400, 0), "E": (400, 0), "N": (0, 400), "S": (0, -400), "F": (800, 0)}
CROSSROADS = {"WC": {"highway": "secondary"}, "CE": {"highway": "secondary"}, "SC": {}, "CN": {}}
SATURATED = None


def town(streets, places=PLACES, **columns):
    """Each street is named after its two junctions, which lie at so many metres east and north."""
    rows = [
        {"street_id": a + b, "from_node": a, "to_node": b, "highway": "residential", **columns, **own}
        | {"geometry": shapely.LineString(np.array([places[a], places[b]]) / 111_000)}
        for (a, b), own in streets.items()
    ]
    return rg.Network(gpd.GeoDataFrame(rows, crs=4326))


def flows(network, streams, measures=(), hours=3, **conditions):
    """The cars an hour that get through, of each stream, such as {"WE": 600, "SN": SATURATED}.

    A stream's cars come at random times, and junctions go by the rules.
    """
    rates = [vph or 5000 for vph in streams.values()]
    problem = build_problem(
        network, make_demand([(*ends, vph * hours) for ends, vph in zip(streams, rates, strict=True)])
    )
    simulator = Simulator(problem, Conditions(0, 0, TRAFFIC, **conditions))
    drawn = simulator.replication((0,))
    drawn.cars["ready_s"] = WARM_UP_S + np.sort(np.random.default_rng(0).uniform(0, hours * 3600, len(drawn.cars)))
    roads = simulator.roads(regime_under(problem, problem.today, measures))
    outcome = simulator.run(roads, drawn._replace(quirks=0 * drawn.quirks), most_minutes=60 * hours)
    late = outcome.run.state.arrival_s > WARM_UP_S + 600
    counts = np.bincount(drawn.trip[late & np.isfinite(outcome.run.state.arrival_s)], minlength=len(streams))
    return dict(zip(streams, counts / (hours - 1 / 6), strict=True))

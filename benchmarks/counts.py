"""How well other traffic meets a city's counts in runs of the traffic model.

python -m benchmarks.counts NETWORK SIGNALS [POSITIONS]
"""

import sys

import numpy as np
import pandas as pd

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.ingest.signals.reading import with_signals
from ropp_geo.model.conditions import Conditions
from ropp_geo.traffic.counts import GOOD_GEH, counts_of, geh
from ropp_geo.traffic.everyday import everyday_vph
from ropp_geo.traffic.simulator import Simulator

SEEDS = 5


def main(network_path: str, *signals: str) -> None:
    network = with_signals(rg.read_network(network_path), *signals)
    counts = counts_of(network)
    start, end = network.streets.iloc[counts.arc[0] >> 1][["from_node", "to_node"]][:: -1 if counts.arc[0] & 1 else 1]
    trip = {"venue": "A", "venue_node": start, "destination": "B", "destination_node": end, "vehicles": 20}
    problem = build_problem(network, rg.snap_demand(network, rg.Demand(pd.DataFrame([trip]))))
    for background in (0, 100):
        simulator = Simulator(problem, Conditions(background=background))
        flows = (everyday_vph(simulator, (seed,)) @ counts.over for seed in range(SEEDS))
        met = [int(np.sum(geh(vph, counts.vph) < GOOD_GEH)) for vph in flows]
        print(f"--background {background}: GEH under {GOOD_GEH:g} at {met} of {len(counts.vph)} counts, by seed")


if __name__ == "__main__":
    main(*sys.argv[1:])

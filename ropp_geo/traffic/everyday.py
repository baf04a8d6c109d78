"""Today's streets on a day with no event, which is when counts are taken."""

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Floats
from ropp_geo.traffic.cities import Seed
from ropp_geo.traffic.counts import counts_of, geh, place_of
from ropp_geo.traffic.loading import advance
from ropp_geo.traffic.simulator import Simulator

_FILLING_S, _COUNTED_S = 900, 3600
_REPLICATIONS = 3


def everyday_vph(simulator: Simulator, seed: Seed) -> Floats:
    """Per arc, the other cars that drive it in an hour, once the streets have filled."""
    replication = simulator.replication(seed)
    others = replication._replace(cars=replication.cars[replication.cars["event"] < 0])
    run = simulator.start(simulator.roads(simulator.today), others)
    advance(run, replication.start_s + _FILLING_S, 1)
    before = run.state.tallies["cars"].astype(float)
    advance(run, replication.start_s + _FILLING_S + _COUNTED_S, 1)
    return (run.state.tallies["cars"] - before) * 3600 / _COUNTED_S


def counted_and_modelled(simulator: Simulator) -> pd.DataFrame:
    """A row for each count: its `place`, `counted_vph`, the mean `modelled_vph` of a few runs, and their `geh`."""
    network = simulator.problem.network
    counts = counts_of(network)
    modelled = np.zeros(0)
    if len(counts.vph):
        flows = [everyday_vph(simulator, seed) for seed in simulator.judging_seeds[:_REPLICATIONS]]
        modelled = np.mean(flows, axis=0) @ counts.over
    places = [place_of(network, counts, count) for count in range(len(counts.vph))]
    return pd.DataFrame(
        {"place": places, "counted_vph": counts.vph, "modelled_vph": modelled, "geh": geh(modelled, counts.vph)}
    )

"""One order of streets for all computing, so that the order of a file's features changes no result.

Random draws and ties go by row. So a search or a run of the traffic model is given the streets `in_order`, and what
it finds for each street is put back into the caller's rows.
"""

import numpy as np
import pandas as pd

from ropp_geo.graph.arrays import Indices
from ropp_geo.model import Network, Plan, as_network


def in_order(network: Network) -> Network:
    """The same streets by ascending `street_id`, shorter ones first as with junctions."""
    ids = network.streets["street_id"].tolist()
    rows = sorted(range(len(ids)), key=lambda row: (len(ids[row]), ids[row]))
    if rows == list(range(len(ids))):
        return network
    return as_network(network.with_streets(network.streets.iloc[rows]))


def street_rows(network: Network, source: Network) -> Indices:
    """Per street of `network`, its row in `source`, which has the same streets in any order."""
    return pd.Index(source.streets["street_id"]).get_indexer(network.streets["street_id"])


def arc_rows(network: Network, source: Network) -> Indices:
    """Per arc of `network`, its number in `source`."""
    return (2 * street_rows(network, source)[:, None] + np.arange(2)).ravel()


def reordered(plan: Plan, network: Network) -> Plan:
    """The whole plan on `network`, which has the same streets in any order."""
    if network is plan.network:
        return plan
    rows = street_rows(network, plan.network)
    return plan._replace(network=network, directions=plan.directions[rows], only_links=plan.only_links[rows])

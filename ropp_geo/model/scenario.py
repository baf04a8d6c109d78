"""An event as the layers below `ingest` see it, and the way between a plan and its list of measures."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ropp_geo.errors import InputError
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.demand import Demand
from ropp_geo.model.directions import ALLOWED_BY_RULE, BACKWARD, DIRECTION_TODAY, FORWARD, Directions
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure, OneWay
from ropp_geo.model.network import Network
from ropp_geo.model.plan import Plan


@dataclass(frozen=True, eq=False)
class Scenario:
    """It holds no path and no name: the network has the event's closures, and the demand is on its junctions."""

    network: Network
    demand: Demand
    conditions: Conditions = field(default_factory=Conditions)
    limits: Limits = field(default_factory=Limits)


def directions_under(network: Network, measures: Iterable[Measure]) -> Directions:
    """Today's directions under the rules, but for the streets that some of these measures make one-way."""
    streets, one_ways = network.streets, [each for each in measures if isinstance(each, OneWay)]
    ruled = streets["rule"].map(ALLOWED_BY_RULE).mask(streets["rule"] == "free", streets["today"].map(DIRECTION_TODAY))
    directions = np.array(ruled, np.int8)
    if one_ways:
        rows = pd.Index(streets["street_id"]).get_indexer([each.street for each in one_ways])
        if (rows < 0).any():
            raise InputError(f"The network has no street with the street_id {one_ways[rows.argmin()].street!r}.")
        directions[rows] = [FORWARD if each.forward else BACKWARD for each in one_ways]
    return directions


def one_ways_of(network: Network, directions: Directions) -> list[OneWay]:
    """The inverse of `directions_under`. A street that is closed or opened is so by its rule, and is no measure."""
    changed = (directions != directions_under(network, ())) & np.isin(directions, (FORWARD, BACKWARD))
    ways = zip(network.streets["street_id"][changed], directions[changed].tolist(), strict=True)
    return [OneWay(street, way == FORWARD) for street, way in ways]


def measures_of(plan: Plan) -> tuple[Measure, ...]:
    """All that a plan does, beyond its network's rules."""
    return (*one_ways_of(plan.network, plan.directions), *plan.measures.records)

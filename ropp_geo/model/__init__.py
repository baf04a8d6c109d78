"""What a user holds: a network, a demand and a plan. No I/O and no search."""

from ropp_geo.model.demand import Demand, Place
from ropp_geo.model.measures import Measures, Turn
from ropp_geo.model.network import Network, as_demand, as_network
from ropp_geo.model.plan import Plan, Route, Summary, as_plan

__all__ = [
    "Demand",
    "Measures",
    "Network",
    "Place",
    "Plan",
    "Route",
    "Summary",
    "Turn",
    "as_demand",
    "as_network",
    "as_plan",
]

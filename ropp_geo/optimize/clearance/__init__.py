"""The time until the last car has arrived: estimating it, and planning for it."""

from ropp_geo.optimize.clearance.estimate import clearance_summary
from ropp_geo.optimize.clearance.search import solve_clearance
from ropp_geo.optimize.clearance.traffic import TrafficModel

__all__ = ["TrafficModel", "clearance_summary", "solve_clearance"]

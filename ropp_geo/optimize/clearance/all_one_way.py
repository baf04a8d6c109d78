"""`--convert all`: the same search, from a start in which no free street is two-way. Nobody is asked to sign that."""

from dataclasses import replace

import numpy as np

from ropp_geo.graph.arrays import Flags, Ints
from ropp_geo.graph.connectivity import complete_orientation
from ropp_geo.model.directions import TWO_WAY, Directions
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure, Officer, OneWay
from ropp_geo.optimize.clearance.changes import Changes
from ropp_geo.optimize.clearance.schemes import Part, Rules, Scheme
from ropp_geo.optimize.routes import quickest_legal_routes
from ropp_geo.optimize.solution import ArcRoute
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Simulator


class _Orientations(Changes):
    def settle(self, directions: Directions) -> Directions:
        return complete_orientation(self.problem.graph, directions, self.free & (directions == TWO_WAY))

    def clear_way(self, directions: Directions, arcs: Ints) -> Directions:
        return self.one_way(directions, arcs)


class AllOneWay(Rules):
    """It starts with each street running the way that most of its cars would go, the busiest first."""

    may_stay_as_today = False

    def __init__(self, simulator: Simulator, limits: Limits) -> None:
        super().__init__(simulator, replace(limits, turn_bans=0))

    def parts(self, scheme: Scheme) -> list[Part]:
        """Where every street must have a direction, none is a measure that could be done without."""
        return [part for part in super().parts(scheme) if not isinstance(part[0], OneWay)]

    def routes(self, scheme: Scheme) -> list[ArcRoute]:
        """The quickest ways and those that the event's cars take, which residents' wishes must leave alone."""
        simulator, regime = self.simulator, self.regime(scheme)
        trips = np.flatnonzero(self.problem.vehicles).tolist()
        journeys = Journeys(simulator, regime, simulator.judge([regime], replications=1)[0][0])
        taken = [ArcRoute(trip, share, arcs) for trip in trips for share, arcs in journeys.routes(trip, np.inf)]
        return taken + quickest_legal_routes(self.problem, scheme.directions, self.banned(scheme.records), trips)

    def _changes(self, fixed: Directions, left_alone: Flags) -> Changes:
        simulator, changes = self.simulator.shortened, _Orientations(self.problem, fixed)
        roads = simulator.roads(simulator.today._replace(directions=changes.widest))
        tallies = simulator.run(roads, simulator.replication((1, 0))).run.state.tallies
        busiest = np.lexsort((-tallies["cars"], -tallies["event_cars"]))[: np.count_nonzero(tallies["cars"])]
        changes.least = changes.settle(changes.one_way(changes.widest, busiest.astype(np.int32)))
        return changes

    def _posts(self, directions: Directions, chosen: frozenset[Measure]) -> set[Officer]:
        return set()

    def _is_signable(self, directions: Directions, banned: Flags) -> bool:
        return True

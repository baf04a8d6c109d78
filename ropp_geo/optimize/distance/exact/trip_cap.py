"""Keeping every trip's shortest path within a cap on its free-flow time.

Drivers take the shortest path, so a quick one is not enough: every shorter, slower way must be blocked.
"""

import numpy as np

from ropp_geo.errors import InfeasibleError
from ropp_geo.graph.arrays import Floats, Ints, arc_costs, directions_of
from ropp_geo.graph.connectivity import complete_orientation
from ropp_geo.graph.obstacles import round_up
from ropp_geo.graph.paths import path_to, shortest_tree, trip_costs
from ropp_geo.graph.problem import Problem
from ropp_geo.model.directions import Directions
from ropp_geo.optimize.distance.exact.rounding import lay_routes, reserve
from ropp_geo.optimize.distance.exact.routing import ODPairs, can_close, join_paths, new_workspace
from ropp_geo.optimize.routes import route_costs, shortest_routes, slowest_route
from ropp_geo.optimize.solution import Clock

_METRES_PER_MINUTE = (30, 100, 300, 1000, 3000, 1e4, 1e7)  # ever higher prices of time, in search of a quick path


class TripCap:
    def __init__(
        self, problem: Problem, trips: ODPairs, root: Directions, minutes: float, seed: int, clock: Clock
    ) -> None:
        self.problem, self.trips, self.minutes, self.clock = problem, trips, minutes + 1e-9, clock
        self._work, self._rng = new_workspace(problem.graph), np.random.default_rng(seed)
        self._attained = (np.inf, 0)  # the least time of the slowest trip in any plan seen, and that trip
        self._root, self._misses = root, 0

    def rules_out(self, directions: Directions) -> bool:
        """Whether some trip is too slow even on its quickest way."""
        cost = arc_costs(self.problem.minutes, directions)
        return trip_costs(self.problem.graph, cost, self.trips.origin, self.trips.destination).max() > self.minutes

    def too_slow(self, arcs: Ints) -> bool:
        return self.problem.minutes[arcs].sum() > self.minutes

    def meet(self, directions: Directions) -> Directions | None:
        """These complete directions if they meet the cap, else similar ones that do, else None."""
        late = self._late_trips(directions)
        if not late:
            return directions
        self._misses += 1
        if round(self._misses**0.5) ** 2 != self._misses:  # a repair is dear: try ever more rarely
            return None
        problem, guided = self.problem, list[int]()
        wishes = join_paths([route.arcs for route in shortest_routes(problem, directions)])
        while late and late[0] not in guided:
            guided.insert(self._rng.integers(len(guided) + 1), late[0])
            cost = route_costs(problem, self._root)
            if not all(self._guide(trip, cost) for trip in guided):
                return None
            laid = lay_routes(problem.graph, self.trips, directions_of(np.isfinite(cost)), wishes, self._work)[1]
            directions = complete_orientation(problem.graph, laid, problem.free)
            late = self._late_trips(directions)
        return None if late else directions

    def refusal(self, proven: bool) -> InfeasibleError:
        minutes, trip = self._attained
        cause = "No plan keeps" if proven else "No plan was found in time that keeps"
        return InfeasibleError(
            f"{cause} every trip's shortest path within {self.minutes:.6g} minutes. The trip from "
            f"{self.problem.trip_name(trip)} fails: {round_up(minutes)} minutes is attainable. "
            "With --objective clearance, routes need not be the shortest."
        )

    def _late_trips(self, directions: Directions) -> list[int]:
        """The trips over the cap, slowest first."""
        problem = self.problem
        routes = [route for route in shortest_routes(problem, directions) if problem.vehicles[route.trip] > 0]
        self._attained = min(self._attained, slowest_route(problem, routes))
        late = [route for route in routes if self.too_slow(route.arcs)]
        return [route.trip for route in sorted(late, key=lambda route: -problem.minutes[route.arcs].sum())]

    def _guide(self, trip: int, cost: Floats) -> bool:
        """Close a street of the trip's shortest path for as long as that is too slow, and reserve the last one."""
        problem, graph = self.problem, self.problem.graph
        while self.clock.left_s > 0:
            shortest = self._path(trip, cost)
            if not self.too_slow(shortest):
                if reserve(graph, problem.free, cost, shortest, self._work):
                    return True
                continue
            priced = (self._path(trip, cost + price * problem.minutes) for price in _METRES_PER_MINUTE)
            quick = next((path for path in priced if not self.too_slow(path)), None)
            if quick is None:
                return False
            undecided = shortest[problem.free[shortest >> 1] & np.isfinite(cost[shortest ^ 1])]
            # Early arcs first: a side street that points at the quick path blocks every way that leaves by it.
            arcs = undecided[~np.isin(undecided, quick)]
            if self._misses > 1 and self._rng.random() < 0.5:
                self._rng.shuffle(arcs)
            arc = next((arc for arc in arcs.tolist() if can_close(graph, cost, arc, self._work)), None)
            if arc is None:
                return False
            cost[arc] = np.inf
        return False

    def _path(self, trip: int, cost: Floats) -> Ints:
        via = shortest_tree(self.problem.graph, cost, self.problem.origins[trip])[1]
        return path_to(self.problem.graph, via, self.problem.destinations[trip])

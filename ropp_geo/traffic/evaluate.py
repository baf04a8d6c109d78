"""The way in to the traffic model: an event and a list of measures give every minute that is shown."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ropp_geo.graph.problem import build_problem
from ropp_geo.model.directions import Directions
from ropp_geo.model.measures import Measure
from ropp_geo.model.scenario import Scenario, directions_under
from ropp_geo.traffic.crowd_report import crowd_summary
from ropp_geo.traffic.effects import Regime, regime_under
from ropp_geo.traffic.estimate import estimate
from ropp_geo.traffic.forecast import Forecast, observe
from ropp_geo.traffic.journeys import Journeys
from ropp_geo.traffic.simulator import Outcome, Simulator, simulator_for


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Each figure is worked out when it is first asked for."""

    simulator: Simulator
    regime: Regime

    @cached_property
    def _runs(self) -> list[list[Outcome]]:
        return self.simulator.judge([self.regime, self.simulator.today])

    @property
    def planned(self) -> list[Outcome]:
        return self._runs[0]

    @property
    def today(self) -> list[Outcome]:
        """On the same replications as `planned`."""
        return self._runs[1]

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The keys of a plan's summary that come from the traffic."""
        runs = self.simulator, self.planned, self.today
        return estimate(*runs) | crowd_summary(*runs)

    @cached_property
    def journeys(self) -> Journeys:
        return Journeys(self.simulator, self.regime, self.planned[0])

    @cached_property
    def forecast(self) -> Forecast:
        return observe(self.simulator, self.regime)


def evaluate(
    scenario: Scenario,
    measures: Iterable[Measure],
    *,
    directions: Directions | None = None,
    simulator: Simulator | None = None,
) -> Evaluation:
    """The event's traffic under the network's rules and these measures, beside today's.

    `directions` take the place of the rules and the one-way measures, for a plan that may break the rules. A caller
    that has the scenario's `simulator` passes it.
    """
    simulator = simulator or simulator_for(build_problem(scenario.network, scenario.demand), scenario.conditions)
    measures = list(measures)
    if directions is None:
        directions = directions_under(scenario.network, measures)
    return Evaluation(simulator, regime_under(simulator.problem, directions, measures))

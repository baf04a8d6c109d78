"""Saying when today's minutes will not hold at another radius."""

from dataclasses import replace

import numpy as np

from ropp_geo.report import log
from ropp_geo.traffic.simulator import Simulator

STEADY = 1.2  # the most that minutes may differ by, as a ratio


def warn_if_unsteady(simulator: Simulator, today_min: float | None) -> None:
    """The event's own cars take much the same time at any radius. Other traffic is made up anew from each area."""
    problem, conditions = simulator.problem, simulator.conditions
    fetched = any(mark.kind == "area" for mark in problem.network.context)
    if not (fetched and conditions.background and today_min):
        return
    empty = Simulator(problem, replace(conditions, background=0))
    alone_min = np.mean([run.p95_min for run in empty.judge([empty.today], replications=2)[0]])
    if today_min > STEADY * alone_min:
        log.warning(
            "Today's %.0f minutes would be %.0f without other traffic. That traffic is made up from the roads in the "
            "area, so another --radius can change the minutes by a fifth or more. Traffic counts would firm it up.",
            *(today_min, alone_min),
        )

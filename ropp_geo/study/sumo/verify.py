"""Letting SUMO choose among today's streets and a few plans."""

from collections.abc import Sequence
from typing import NamedTuple

from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Demand, Measures, Network, Plan
from ropp_geo.model.conditions import Conditions
from ropp_geo.report import progress
from ropp_geo.study.sumo.cars import refuse_unless_simulable, replicate
from ropp_geo.study.sumo.outcome import case_summary
from ropp_geo.study.sumo.runs import Case, run_all, sumo_folder
from ropp_geo.study.sumo.streets import StreetWriter


class Verdict(NamedTuple):
    """Means over the seeds."""

    p95_arrival_min: float | None  # None if, on some seed, fewer than 95% arrive
    not_arrived: float
    others_delay_h: float
    locked_up: str | None  # where, in a sentence


def judge_plans(
    network: Network,
    demand: Demand,
    plans: Sequence[Plan],
    conditions: Conditions,
    *,
    seeds: int = 2,
    jobs: int | None = None,
) -> list[Verdict]:
    """Today's verdict and then each plan's, with drivers who navigate, on the same cars and seeds.

    The demand is snapped, and the plans' directions are over `network`. They are not checked.
    """
    problem = build_problem(network, demand)
    refuse_unless_simulable(problem)
    with sumo_folder(None) as folder:
        progress("Building SUMO's networks")
        writer = StreetWriter(problem, folder, conditions)
        roadmaps = [writer.write("today", problem.today, Measures())]
        roadmaps += [writer.write(f"plan{row}", plan.directions, plan.measures) for row, plan in enumerate(plans)]
        carried = next((plan.summary.get("background_carried") for plan in plans), None) or 1.0
        replications = [replicate(problem, conditions, seed, carried) for seed in range(seeds)]
        runs = run_all(problem, [Case(roadmap.name, roadmap) for roadmap in roadmaps], replications, folder, jobs)
    summaries = (case_summary(network, own) for own in runs.values())
    return [Verdict(*(summary[key] for key in Verdict._fields)) for summary in summaries]

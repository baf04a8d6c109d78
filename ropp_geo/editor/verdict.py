"""What a planner is told about a plan: why it cannot be saved, and whether it keeps their limits."""

import re

import numpy as np

import ropp_geo as rg
from ropp_geo.graph.faults import without_trips
from ropp_geo.graph.signable import Signing
from ropp_geo.model.buses import KeptBuses
from ropp_geo.model.limits import Limits
from ropp_geo.model.naming import street_name
from ropp_geo.model.scenario import measures_of
from ropp_geo.model.words import speaking, tr

_FOR_FILES = re.compile(r"\s*(Add to lifted_turns|Take the ban that does it).*", re.DOTALL)


def for_the_page(words: str) -> str:
    """The library's advice names a file's columns."""
    return _FOR_FILES.sub(" Undo it, or tick a turn at the junction where the way ends.", words)


def objections(plan: rg.Plan) -> list[str]:
    """Why it cannot be saved: it is not valid, or it leaves a car with no way on."""
    if not plan.summary["valid"] or plan.summary["signable"]:
        return [*map(for_the_page, plan.summary["faults"])]
    turns = without_trips(plan.network).turns
    trapped, _ = Signing(turns).blocked(plan.directions, turns.banned_under(plan.measures))
    streets = plan.network.streets.iloc[np.flatnonzero(trapped) >> 1]
    with speaking(plan.event):
        return [
            tr("A car on {road} is trapped: it has no way on. Undo it, or tick a turn at its end.", road=name)
            for name in dict.fromkeys(map(street_name, streets["name"], streets["highway"]))
        ]


def is_within(plan: rg.Plan, limits: Limits) -> bool:
    """Whether a search could have offered it."""
    if not (plan.summary["valid"] and plan.summary["signable"]):
        return False
    return not any(map(KeptBuses(plan.network, limits).hindered_by, set(measures_of(plan)) - set(limits.keep)))

"""What is wrong with a plan's turns and other measures, in sentences that name the place and the remedy."""

from collections import Counter
from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.obstacles import MOST_NAMED, describe_cut_off, junction_groups
from ropp_geo.graph.problem import Problem
from ropp_geo.graph.reach import members
from ropp_geo.model import Measures, Turn
from ropp_geo.model.directions import Directions
from ropp_geo.model.measures import Green, Hold, Measure, Officer
from ropp_geo.model.naming import locate_junction, locate_street
from ropp_geo.report import log


def real_measures(problem: Problem, measures: Measures) -> tuple[Measures, list[str]]:
    """The measures that name junctions and turns of the network, and a fault for each of the others."""
    turns, misplaced = problem.turns, {each: _misplaced(problem, each) for each in measures.records}
    banned, lifted = (frozenset(filter(turns.find, kind)) for kind in (measures.banned, measures.lifted))
    faults = list(filter(None, misplaced.values()))
    for column, unreal in (("new_banned_turns", measures.banned - banned), ("lifted_turns", measures.lifted - lifted)):
        faults += [
            f"{_street(problem, turn.street)} has {_entry(turn)} in {column}, but {_lack(problem, turn)}."
            for turn in sorted(unreal)
        ]
    idle = sorted(turn for turn in lifted if turn in banned or not turns.standing[turns.find(turn)].any())
    for turn in idle[:MOST_NAMED]:
        why = "new_banned_turns bans it again" if turn in banned else "that turn is not banned today"
        log.warning("%s has %s in lifted_turns to no effect: %s.", _street(problem, turn.street), _entry(turn), why)
    more = [f"So for {len(faults) - MOST_NAMED} more measures."] * (len(faults) > MOST_NAMED)
    placed = Measures(records=(each for each, fault in misplaced.items() if not fault))
    return placed._replace(banned=banned, lifted=lifted.difference(idle)), faults[:MOST_NAMED] + more


def _misplaced(problem: Problem, measure: Measure) -> str | None:
    """The fault of a measure that stands at no real junction or approach. Turns are tested apart."""
    if isinstance(measure, Officer | Hold) and measure.junction not in problem.network.junctions.index:
        what = "An officer stands" if isinstance(measure, Officer) else "A car park is held"
        return f"{what} at the junction {measure.junction!r}, which the network lacks."
    if isinstance(measure, Green) and not problem.turns.find(Turn(measure.street, measure.junction, measure.street)):
        street = _street(problem, measure.street)
        return f"{street} has a green at the junction {measure.junction!r}, but does not end there."
    return None


def cut_off_by_turns(problem: Problem, directions: Directions, banned: Flags) -> tuple[list[dict[str, Any]], list[str]]:
    """The groups of junctions that lose a legal way, and the fault that says so.

    Each pair of junctions that loses its way is put down to the end that is in more such pairs.
    """
    count, losses = problem.graph.node_count, list(problem.guarantee.losses(directions, banned))
    if not losses:
        return [], []
    alike, unreached = Counter(loss.junctions for loss in losses), np.zeros(count, np.int64)
    for junctions, starts in alike.items():
        unreached += starts * members(junctions, count)
    blamed, stuck = np.zeros(count, np.bool_), set()
    for junctions in alike:
        lost = members(junctions, count)
        blamed |= lost & (unreached > junctions.bit_count())
        if (unreached[lost] <= junctions.bit_count()).any():
            stuck.add(junctions)
    blamed[[loss.node for loss in losses if loss.junctions in stuck]] = True
    groups = junction_groups(problem, blamed, problem.graph.head[problem.turns.arc[banned]])
    pairs = int(unreached.sum())
    fault = (
        f"Banned turns cut off {describe_cut_off(groups)}. The last legal way is lost for {pairs:,} "
        f"pair{'s' * (pairs != 1)} of junctions. {_remedy(problem, directions, banned)}"
    )
    return groups, [fault]


def warn_of_traps(problem: Problem, directions: Directions, banned: Flags) -> None:
    trap = next(problem.guarantee.traps(directions, banned), None)
    if trap:
        street = locate_street(problem.network, trap.starts[0] >> 1)
        log.warning("Banned turns trap a car that is on %s. %s", street, _remedy(problem, directions, banned))


def _remedy(problem: Problem, directions: Directions, banned: Flags) -> str:
    lifts = problem.guarantee.lifts(directions, banned)
    if lifts is None or not lifts.any():
        return "Take the ban that does it out of new_banned_turns."
    turns = sorted(problem.turns.names(lifts))
    entries = [f"{_entry(turn)} on {_street(problem, turn.street)}" for turn in turns[:MOST_NAMED]]
    more = f"; and {len(turns) - MOST_NAMED} more" * (len(turns) > MOST_NAMED)
    return f"Add to lifted_turns: {'; '.join(entries)}{more}. Or delete that column, and check lifts what it must."


def _entry(turn: Turn) -> str:
    return repr(f"{turn.junction}>{turn.onward}")


def _street(problem: Problem, street_id: str) -> str:
    rows = np.flatnonzero(problem.network.streets["street_id"] == street_id)
    return locate_street(problem.network, int(rows[0])) if len(rows) else f"The street {street_id!r}"


def _lack(problem: Problem, turn: Turn) -> str:
    network = problem.network
    if turn.junction not in network.junctions.index:
        return f"the network has no junction {turn.junction!r}"
    for street_id in (turn.street, turn.onward):
        if not (network.streets["street_id"] == street_id).any():
            return f"the network has no street {street_id!r}"
    return f"those streets do not meet at {locate_junction(network, turn.junction)}"

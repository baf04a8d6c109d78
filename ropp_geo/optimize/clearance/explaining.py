"""What a planner is told of a plan: what each measure is worth, what its officers buy, and what it leans on."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ropp_geo.graph.signable import count_by_limit
from ropp_geo.model.limits import COUNTED, Limits
from ropp_geo.model.measures import LiftedBan, Officer, OneWay
from ropp_geo.model.naming import junction_name, street_name
from ropp_geo.model.words import N_, sentences, tr
from ropp_geo.optimize.clearance.pruning import without
from ropp_geo.optimize.clearance.schemes import Edit, Part, Rules, Scheme
from ropp_geo.optimize.clearance.trials import TrialCase, Trials
from ropp_geo.traffic.effects import Regime
from ropp_geo.traffic.guesses import Guess, guesses

_STAFFS = (2, 4, 6, 8)
_MOST_ASSUMPTIONS = 10


def describe_measures(
    rules: Rules, trials: Trials, scheme: Scheme, cases: Sequence[TrialCase], lost_min: Mapping[Part, float | None]
) -> list[dict[str, Any]]:
    """The summary's `measures`, valued in these cities unless known. An officer for a contraflow has no figure."""
    if rules.limits.keep:  # the planner's own are valued too, though they may be over the limits
        plenty: dict[str, Any] = dict.fromkeys(COUNTED.values(), len(scheme.records))
        rules = type(rules)(rules.simulator, Limits(max_detour_m=np.inf, **plenty))

    def value(part: Part) -> float | None:
        return lost_min[part] if part in lost_min else without(rules, trials, scheme, part, cases)[1]

    figures: dict[Part, dict[str, Any]] = {part: {"minutes_lost_without": value(part)} for part in rules.parts(scheme)}
    figures |= {(each,): {"minutes_lost_without": None, "needed": True} for each in sorted(scheme.needed, key=repr)}
    return [_describe(rules, part) | own for part, own in figures.items() if not isinstance(part[0], LiftedBan)]


def _describe(rules: Rules, part: Part) -> dict[str, Any]:
    network, kind, fields = rules.problem.network, part[0].kind, asdict(part[0])
    if isinstance(part[0], OneWay):
        arcs = rules.arcs(part)
        kind, ids = "corridor", [rules.street_ids[arc >> 1] for arc in arcs]
        junction = rules.junctions[rules.problem.graph.head[arcs[(len(arcs) - 1) // 2]]]
    else:
        ids, junction = [fields[key] for key in ("street", "onward") if key in fields], fields["junction"]
    streets = network.streets.iloc[[rules.rows[street] for street in ids]]
    names = [street_name(*row) for row in streets[["name", "highway"]].to_numpy().tolist()]
    trips = rules.problem.demand.trips
    words = {
        "corridor": ", ".join(dict.fromkeys(names)),
        "turn_ban": " into ".join(names),
        "hold": ", ".join(trips["venue"][trips["venue_node"] == junction].unique()[:1]),
    }
    return {
        "kind": kind,
        "name": words.get(kind) or junction_name(network, junction),
        **{key: float(network.junctions.at[junction, key]) for key in ("lat", "lon")},
        "street_ids": ids,
        "junction": None if kind == "corridor" else junction,
        **{key: value for key, value in fields.items() if key in ("seconds", "until_min")},
    }


def own_gain(trials: Trials, regime: Regime) -> float:
    today, planned = _own_minutes(trials, regime)
    return round(1 - planned / today, 3)


def gain_by_officers(rules: Rules, trials: Trials, scheme: Scheme, lost_min: Mapping[Part, float | None]) -> list[Any]:
    """With fewer officers, the plan gives up the post that saves least, or the contraflow that needs one."""

    def officers(some: Scheme) -> int:
        return count_by_limit(some.records).get("officers", 0)

    limit, found = rules.limits.officers, list[Any]()
    for most in sorted({limit, *(staff for staff in _STAFFS if staff < limit)}, reverse=True):
        while officers(scheme) > most:
            parts = sorted(rules.parts(scheme), key=lambda part: lost_min.get(part) or np.inf)
            leaner = (
                rules.apply(scheme, Edit(drop=(part,))) for part in parts if isinstance(part[0], Officer | OneWay)
            )
            if not (fewer := next((each for each in leaner if each and officers(each) < officers(scheme)), None)):
                return found[::-1]
            scheme = fewer
        found.append({"officers": int(most), "gain": own_gain(trials, rules.regime(scheme))})
    return found[::-1]


def assumptions(trials: Trials, regime: Regime, replications: int) -> list[dict[str, Any]]:
    """The guesses that move the plan's saving most, by rerunning today and the plan with each at its other value."""
    simulator = trials.workers.simulator
    seeds, regimes = simulator.judging_seeds[:replications], [simulator.today, regime]

    def saved_min(guess: Guess | None) -> float:
        today, planned = trials.minutes(regimes, [TrialCase(seed, drawn=False, guess=guess) for seed in seeds]).mean(
            axis=1
        )
        return float(today - planned) / simulator.shortened.time_share

    _, outcome = trials.watch(regime, TrialCase(seeds[0], drawn=False))
    today, planned = _own_minutes(trials, regime)
    found = [
        _assumption(guess, today - planned, saved_min(guess) - saved_min(None))
        for guess in guesses(simulator, regime, [outcome], most=3 * replications)
    ]
    return sorted(found, key=lambda each: -each["minutes_at_stake"])[:_MOST_ASSUMPTIONS]


def _assumption(guess: Guess, saves_min: float, change_min: float) -> dict[str, Any]:
    otherwise_min = saves_min + change_min
    sentence = N_("With {other}, the plan gains {otherwise} minutes, not {saves}.")
    if round(otherwise_min) == round(saves_min):
        sentence = N_("With {other}, the plan gains as much.")
    elif round(otherwise_min) <= 0:
        sentence = N_("With {other}, the plan gains nothing, not {saves} minutes.")
    fact = tr("{name} is taken to have {assumed}.", name=guess.name, assumed=guess.assumed)
    stake = tr(sentence, other=guess.other, otherwise=round(otherwise_min), saves=round(saves_min))
    return {
        "kind": guess.kind,
        "name": guess.name,
        "lat": guess.lat,
        "lon": guess.lon,
        "assumed": sentences(fact, stake),
        "saves_min": round(saves_min, 1),
        "otherwise_saves_min": round(otherwise_min, 1),
        "minutes_at_stake": round(abs(change_min), 1),
    }


def _own_minutes(trials: Trials, regime: Regime) -> list[float]:
    """Today's and the plan's, as in the headline: under the event's own profile."""
    simulator = trials.workers.simulator
    cases = [TrialCase(seed, "whole", drawn=False) for seed in simulator.judging_seeds]
    return list(trials.minutes([simulator.today, regime], cases).mean(axis=1).tolist())

"""The timings of a SUMO network's signals, in the phases that netconvert built: by the traffic model's own rules."""

from collections import defaultdict
from collections.abc import Collection
from xml.etree.ElementTree import Element

import numpy as np

from ropp_geo.traffic.cities import City
from ropp_geo.traffic.timing import OFFICER_GREEN_S, feasible_green_s, share_cycle

_TURN_PHASE_S = 10  # netconvert gives a turn's own phase less, and any other more


def time_signals(
    net: Element, city: City, timers: Collection[int], directed: Collection[int], asked: dict[int, float]
) -> None:
    """The last three go by the arcs that arrive: at a timer, at an officer, and with an event timing.

    An officer is an actuated signal that holds a green for longer.
    """
    arcs_of: dict[str, dict[int, int]] = defaultdict(dict)
    for turn in net.iterfind("connection[@tl]"):
        if turn.attrib["from"].startswith("e"):
            arcs_of[turn.attrib["tl"]][int(turn.attrib["linkIndex"])] = int(turn.attrib["from"][1:])
    for signal in net.iter("tlLogic"):
        arcs, phases = arcs_of[signal.attrib["id"]], signal.findall("phase[@maxDur]")
        if not phases or any(arc in directed for arc in arcs.values()):
            for phase in phases:
                phase.set("maxDur", f"{OFFICER_GREEN_S:g}")
            continue
        served = _served(phases, arcs)
        on_timer = any(arc in timers for arc in arcs.values())
        if on_timer:
            _set_timer(signal, phases, served, city)
        for phase, own in zip(phases, served, strict=True):
            if wishes := [asked[arc] for arc in own if arc in asked]:
                phase.set("duration" if on_timer else "maxDur", f"{feasible_green_s(wishes):g}")


def _served(phases: list[Element], arcs: dict[int, int]) -> list[list[int]]:
    """Per phase, the approaches that have most of their green in it."""
    served: list[list[int]] = [[] for _ in phases]
    for arc in sorted(set(arcs.values())):
        links = [link for link, own in arcs.items() if own == arc]
        greens = [
            (
                float(phase.attrib["duration"]) > _TURN_PHASE_S,
                sum(phase.attrib["state"][link] in "Gg" for link in links),
            )
            for phase in phases
        ]
        served[max(range(len(phases)), key=lambda row: (greens[row][1] > 0, *greens[row]))].append(arc)
    return served


def _set_timer(signal: Element, phases: list[Element], served: list[list[int]], city: City) -> None:
    weight, (cycles, greens, starts) = city.green_weights(), city.streets.timing.T
    cycle_s = np.fmax.reduce(cycles[[arc for own in served for arc in own]], initial=np.nan)
    cycle_s = city.cycle_s if np.isnan(cycle_s) else cycle_s
    lost_s = sum(float(phase.attrib["duration"]) for phase in signal.iter("phase") if phase not in phases)
    weights = [max(weight[own], default=0.0) for own in served]
    given = [np.fmax.reduce(greens[own], initial=np.nan) for own in served]
    shared = [max(round(green_s), 1) for green_s in share_cycle(cycle_s, weights, given, lost_s / len(phases))]
    for phase, green_s in zip(phases, shared, strict=True):
        phase.set("duration", str(green_s))
    signal.set("type", "static")
    if (left_s := round(cycle_s - lost_s - sum(shared))) > 0:
        signal.append(Element("phase", duration=str(left_s), state="r" * len(phases[0].attrib["state"])))
    if np.isfinite(start_s := np.fmin.reduce(starts[served[0]], initial=np.nan)):
        signal.set("offset", f"{start_s:g}")

"""The traffic model's queues, minute by minute, packed small for the web map."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.model import Plan
from ropp_geo.model.figures import figure
from ropp_geo.model.words import capital, clock, speaking
from ropp_geo.report import log
from ropp_geo.traffic.forecast import Counts, Forecast, forecast

MOST_BYTES = 900_000
_MOST_STREETS = 20_000
_DIGITS = np.frombuffer(b"0123456789abcdefghijklmnopqrstuvwxyz", np.uint8)
_TOP_LEVEL = len(_DIGITS) - 1
_BYTES_PER_ARC = 14  # its number, its first step, and punctuation
_LEAST_QUEUE, _LEAST_FLOW = 1.5, 0.5  # cars: one that waits at a red light is no queue


def playback_data(plan: Plan) -> dict[str, Any] | None:
    runs = playback_runs(plan)
    with speaking(plan.event):
        return packed_runs(plan, runs) if runs else None


def playback_runs(plan: Plan) -> dict[str, Forecast] | None:
    """Today's run and the plan's, or None for a plan that the traffic model has not scored."""
    if plan.demand is None or figure(plan.summary, "not_arrived") is None or plan.summary.get("valid") is False:
        return None
    if len(plan.network.streets) > _MOST_STREETS:
        log.info("The map has no playback, which takes minutes to make beyond %s streets.", f"{_MOST_STREETS:,}")
        return None
    try:
        return {"today": forecast(plan, today=True), "plan": forecast(plan)}
    except InputError as error:  # the summary may come from a file that someone edited
        log.warning("The map has no playback: %s", error)
        return None


def packed_runs(plan: Plan, runs: dict[str, Forecast]) -> dict[str, Any]:
    busiest = max(_LEAST_FLOW, *(float(run.event_flow.max(initial=0)) for run in runs.values()))
    levels = {
        (side, series): level
        for side, run in runs.items()
        for series, level in (
            ("queues", _levels(run.queue, _LEAST_QUEUE, np.maximum(run.storage, 1))),
            ("flows", _levels(run.event_flow, _LEAST_FLOW, busiest)),
        )
    }
    # A long clearance of a large area gets fewer frames. Should its streets alone fill half the room, fewer streets.
    most_arcs = MOST_BYTES // (2 * len(levels) * _BYTES_PER_ARC)
    spans = {key: _spans(level, most_arcs) for key, level in levels.items()}
    cells = sum(int((last - first + 1).sum()) for _, first, last in spans.values())
    room = MOST_BYTES - _BYTES_PER_ARC * sum(len(arcs) for arcs, _, _ in spans.values())
    step = max(math.ceil(cells / room), 1)
    data: dict[str, Any] = {
        "cars": runs["plan"].cars or 1,
        "keepsLeft": bool((plan.network.streets["driving_side"] == "left").mean() > 0.5),
    }
    end = max(len(run.arrived) for run in runs.values()) + step
    data["times"] = [capital(clock(minute)) for minute in range(0, end, step)]
    for side, run in runs.items():
        arrived = np.concatenate([run.arrived, np.repeat(run.arrived[-1], step - 1)])
        data[side] = {"arrived": arrived[::step].round().astype(int).tolist()}
    for (side, series), level in levels.items():
        frames = level[::step]
        arcs, first, last = _spans(frames, most_arcs)
        texts = [
            _DIGITS[frames[a : z + 1, arc]].tobytes().decode() for arc, a, z in zip(arcs, first, last, strict=True)
        ]
        data[side][series] = {"arcs": arcs.tolist(), "first": first.tolist(), "levels": texts}
    return data


def _levels(cars: Counts, least: float, full: Counts | float) -> NDArray[np.uint8]:
    return np.where(cars >= least, np.clip((cars / full * _TOP_LEVEL).round(), 1, _TOP_LEVEL), 0).astype(np.uint8)


def _spans(levels: NDArray[np.uint8], most_arcs: int) -> tuple[NDArray[np.intp], ...]:
    """The arcs that show the most, with the first and last frame in which each shows anything."""
    totals = levels.sum(axis=0, dtype=np.int64)
    arcs = np.sort(np.argsort(-totals, kind="stable")[: min(np.count_nonzero(totals), most_arcs)])
    shows = levels[:, arcs] > 0
    return arcs, shows.argmax(axis=0), len(levels) - 1 - shows[::-1].argmax(axis=0)

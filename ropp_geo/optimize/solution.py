"""What every search is given, a clock, and what it gives back, a solution."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ropp_geo.graph.arrays import Ints
from ropp_geo.model import Measures
from ropp_geo.model.directions import Directions

PROOF_GAP = 1e-9


class Clock:
    """Search time, and whether to stop. Compiled loops see neither, so they return to Python often."""

    def __init__(self, limit_s: float, should_stop: Callable[[], bool] | None = None) -> None:
        self.limit_s = limit_s
        self._interrupted, self._should_stop = False, should_stop
        self._started = time.perf_counter()

    def restart(self) -> None:
        """Call once the kernels are compiled: compilation is start-up, not search."""
        self._started = time.perf_counter()

    @property
    def interrupted(self) -> bool:
        """By Ctrl-C, or by the caller's `should_stop`."""
        self._interrupted = self._interrupted or bool(self._should_stop and self._should_stop())
        return self._interrupted

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def left_s(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit_s - self.elapsed_s)

    @property
    def stopped_by(self) -> str | None:
        """`interrupt` or `time_limit` once the search must end, else None."""
        if self.interrupted:
            return "interrupt"
        return "time_limit" if self.left_s == 0 else None

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Within the block, a first Ctrl-C ends the search in good order and a second one ends the program."""
        if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
            yield
            return

        def note_interrupt(*_: object) -> None:
            self._interrupted = True
            signal.signal(signal.SIGINT, previous)

        previous = signal.signal(signal.SIGINT, note_interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)


class ArcRoute(NamedTuple):
    """A `Route` in array form."""

    trip: int
    share: float
    arcs: Ints


@dataclass
class Solution:
    directions: Directions
    objective: float
    lower_bound: float
    stopped_by: str  # proof, converged, iterations, time_limit or interrupt
    seconds_to_best: float
    routes: Sequence[ArcRoute] | None = None  # None: every trip takes its shortest path
    history: Sequence[float] = ()
    details: dict[str, Any] = field(default_factory=dict)  # further summary keys
    measures: Measures = field(default_factory=Measures)  # `solve` adds the bans that must be lifted


def relative_gap(objective: float, lower_bound: float) -> float:
    return max(0.0, (objective - lower_bound) / objective) if objective > 0 else 0.0

"""Where the runs are made: on this machine's cores, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import joblib

from ropp_geo.optimize.cluster import Patience, connected
from ropp_geo.traffic.simulator import Simulator

_LOOK_UP_S = 0.2  # between two looks at whether to stop


class Interrupted(Exception):
    """The user has asked for the best plan so far."""


class Workers:
    """Calls functions that take the event's simulator first, and `should_stop` if they are on this machine."""

    def __init__(self, simulator: Simulator, interrupted: Callable[[], bool], executor: Any) -> None:
        self.simulator, self._interrupted, self._executor = simulator, interrupted, executor

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        return self._executor.submit(function, self.simulator, *arguments, should_stop=self._interrupted, **options)

    def call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        """Here and now."""
        found = function(self.simulator, *arguments, should_stop=self._interrupted, **options)
        self._look_up()
        return found

    def results(self, futures: list[Any]) -> list[Any]:
        while running := [future for future in futures if not future.done()]:
            with suppress(TimeoutError):
                running[-1].exception(_LOOK_UP_S)
            self._look_up()
        self._look_up()
        return self._gather(futures)

    def _gather(self, futures: list[Any]) -> list[Any]:
        return [future.result() for future in futures]

    def _look_up(self) -> None:
        if self._interrupted():
            raise Interrupted


class _Cluster(Workers):
    def __init__(self, simulator: Simulator, interrupted: Callable[[], bool], client: Any) -> None:
        super().__init__(simulator, interrupted, client)
        self._patience = Patience(client)
        # As the result of a task, unlike scattered data, the simulator is made again when its worker dies.
        self._shared = client.submit(pickle.loads, pickle.dumps(simulator))

    def submit(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        # Dask would look through every tuple and set among the arguments for further tasks.
        return self._executor.submit(_unpack, self._shared, pickle.dumps((function, arguments, options)), pure=False)

    def _gather(self, futures: list[Any]) -> list[Any]:
        """In one call: each takes some milliseconds."""
        return list(self._executor.gather(futures))

    def _look_up(self) -> None:
        super()._look_up()
        self._patience.check()


def _unpack(simulator: Simulator, packed: bytes) -> Any:
    function, arguments, options = pickle.loads(packed)
    return function(simulator, *arguments, **options)


@contextmanager
def workers_for(simulator: Simulator, scheduler: str | None, interrupted: Callable[[], bool]) -> Iterator[Workers]:
    if scheduler is not None:
        with connected(scheduler) as client:
            yield _Cluster(simulator, interrupted, client)
        return
    pool = ThreadPoolExecutor(joblib.cpu_count())
    try:
        yield Workers(simulator, interrupted, pool)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)

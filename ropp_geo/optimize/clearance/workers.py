"""Where the runs are made: on this machine's cores, or on a Dask cluster."""

import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import joblib

from ropp_geo.optimize.cluster import Patience, connected
from ropp_geo.traffic.simulator import Simulator

_LOOK_UP_S = 0.2  # between two looks at whether to stop


class Interrupted(Exception):
    """The user has asked for the best plan so far."""


class Workers:
    """Calls functions whose first argument is the event's simulator."""

    def __init__(self, simulator: Simulator, executor: Any, shared: Any, waiting: Callable[[], None]) -> None:
        self.simulator, self._executor, self._shared, self._waiting = simulator, executor, shared, waiting

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._executor.submit(function, self._shared, *arguments)

    def result(self, future: Any) -> Any:
        while True:
            self._waiting()
            try:
                return future.result(_LOOK_UP_S)
            except TimeoutError:
                continue


@contextmanager
def workers_for(simulator: Simulator, scheduler: str | None, interrupted: Callable[[], bool]) -> Iterator[Workers]:
    def waiting() -> None:
        if interrupted():
            raise Interrupted

    if scheduler is None:
        pool = ThreadPoolExecutor(joblib.cpu_count())
        try:
            yield Workers(simulator, pool, simulator, waiting)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return
    with connected(scheduler) as client:
        patience = Patience(client)

        def waiting_for_cluster() -> None:
            waiting()
            patience.check()

        # As the result of a task, unlike scattered data, the simulator is made again when its worker dies.
        shared = client.submit(pickle.loads, pickle.dumps(simulator))
        yield Workers(simulator, client, shared, waiting_for_cluster)

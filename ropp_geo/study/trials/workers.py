"""Running trials on this machine's cores, or on a Dask cluster. Each trial is handed back as it ends."""

import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing
from pickle import PicklingError
from typing import Any

import joblib

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.study.trials.trial import Task, Trial

CLUSTER_TIMEOUT_S = 15  # to connect, and to wait while the cluster has no worker


def on_cores(tasks: Sequence[Task], jobs: int | None) -> Generator[Trial, None, None]:
    count = min(jobs or joblib.cpu_count(), len(tasks))
    # Without max_nbytes, joblib would map large arrays read-only, and numba would compile anew for those.
    parallel = joblib.Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")  # after an interrupt
            with closing(parallel(joblib.delayed(task.run)() for task in tasks)) as trials:
                yield from trials
    except PicklingError as error:
        raise InputError(
            "An algorithm, one of its parameters or a decoder cannot be sent to a worker. Use jobs=1."
        ) from error
    except BrokenExecutor as error:
        raise ServiceError("A worker process died, perhaps for lack of memory. Try fewer --jobs.") from error


def on_cluster(tasks: Sequence[Task], address: str) -> Generator[Trial, None, None]:
    """Dask runs a lost worker's trials again elsewhere, and their seeds make that safe."""
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install ropp-geo with its extra: ropp-geo[dask].") from error
    try:
        client = distributed.Client(address, timeout=CLUSTER_TIMEOUT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"The scheduler's address is {address!r}, but must be like tcp://HOST:8786.") from error
    except (OSError, RuntimeError) as error:
        raise ServiceError(f"No Dask scheduler answers at {address}. Is `dask scheduler` running there?") from error
    with closing(client):
        try:
            yield from _gather(distributed, client, tasks)
        except (OSError, CancelledError, ImportError, distributed.KilledWorker) as error:
            raise ServiceError(
                f"The Dask cluster at {address} failed: {str(error).strip() or 'it went away'}. The scheduler and "
                "every worker need this version of ropp-geo."
            ) from error


def _gather(distributed: Any, client: Any, tasks: Sequence[Task]) -> Generator[Trial, None, None]:
    pending = {client.submit(Task.run, task, pure=False) for task in tasks}
    idle_s = 0
    while pending:
        try:
            with client.as_current():
                done, pending = distributed.wait(pending, timeout=1, return_when="FIRST_COMPLETED")
        except TimeoutError:
            idle_s = 0 if client.nthreads() else idle_s + 1
            if idle_s >= CLUSTER_TIMEOUT_S:
                raise ServiceError(f"The Dask cluster has had no worker for {idle_s} s. Start some.") from None
            continue
        for future in done:
            yield future.result()

"""Running trials on this machine's cores, or on a Dask cluster. Each trial is handed back as it ends."""

import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from pickle import PicklingError

import joblib

from ropp_geo.errors import InputError, ServiceError
from ropp_geo.optimize.cluster import Patience, connected
from ropp_geo.study.trials.trial import Task, Trial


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
    with connected(address) as client:
        from distributed import wait

        pending, patience = {client.submit(Task.run, task, pure=False) for task in tasks}, Patience(client)
        while pending:
            try:
                with client.as_current():
                    done, pending = wait(pending, timeout=1, return_when="FIRST_COMPLETED")
            except TimeoutError:
                patience.check()
                continue
            for future in done:
                yield future.result()

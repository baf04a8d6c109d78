"""A connection to a Dask cluster, whose failures are told in the user's words."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager
from typing import Any

from ropp_geo.errors import InputError, ServiceError

CLUSTER_TIMEOUT_S = 15  # to connect, and to wait while the cluster has no worker


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A `distributed.Client`. Dask runs a lost worker's tasks again elsewhere, and their seeds make that safe."""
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
    with closing(client), warnings.catch_warnings():
        # Dask advises to scatter large data, but that would be lost with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            yield client
        except (OSError, CancelledError, ImportError, distributed.KilledWorker) as error:
            raise ServiceError(
                f"The Dask cluster at {address} failed: {str(error).strip() or 'it went away'}. The scheduler and "
                "every worker need this version of ropp-geo."
            ) from error


class Patience:
    """Dask would wait for ever for a cluster that has no worker. Call `check` while waiting."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._seen_s = self._asked_s = time.monotonic()

    def check(self) -> None:
        if (now := time.monotonic()) > self._asked_s + 1:
            if now > self._asked_s + CLUSTER_TIMEOUT_S or self._client.nthreads():
                self._seen_s = now
            self._asked_s = now
            if now > self._seen_s + CLUSTER_TIMEOUT_S:
                raise ServiceError(f"The Dask cluster has had no worker for {CLUSTER_TIMEOUT_S} s. Start some.")

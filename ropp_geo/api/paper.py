"""The paper's experiment and objective, and streets to try them on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.model import as_demand, as_network

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ropp_geo.files import PathLike
    from ropp_geo.model import Demand, Network
    from ropp_geo.optimize.paper.decoders import Encoding
    from ropp_geo.study.trials.compare import Algorithms, Encodings
    from ropp_geo.study.trials.results import Study

SAMPLE_VEHICLES = 3000


def compare(
    network: Network,
    demand: Demand,
    *,
    algorithms: Algorithms = ("gwo", "ia", "ga", "pso"),
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    trials: int = 20,
    population: int = 50,
    iterations: int = 1000,
    jobs: int | None = None,
    scheduler: str | None = None,
    seed: int = 0,
    time_limit_s: float = 60,
    output_dir: PathLike | None = None,
    encoding: Encodings = "dfs",
) -> Study:
    """Run the paper's experiment: seeded trials of each algorithm, beside random search and the proven optimum.

    Parameters
    ----------
    network, demand
        The problem. The demand's places are snapped to junctions here.
    algorithms
        Names or functions of a `Search`, or a mapping from labels to those.
    parameters
        Settings by label, such as `{"ga": {"mutation": 0.5}}`.
    jobs
        Worker processes, by default one per core. Results do not depend on it.
    scheduler
        The address of a Dask cluster to run on instead. Needs the extra `dask`.
    time_limit_s
        Seconds for proving the optimum.
    output_dir
        Where to write the report, and to save each trial so that an interrupted study resumes.
    trials
        Runs of each algorithm.
    population, iterations
        Each trial scores their product in sequences.
    seed
        Decides every trial's own seed.
    encoding
        As in `solve`, or a list of several to set side by side.

    Returns
    -------
    Study
        The trials, their statistics and the figures.

    Raises
    ------
    InputError
        An argument cannot be used.
    InfeasibleError
        The rules make a trip impossible.
    ServiceError
        A worker or the Dask cluster failed.
    """
    from ropp_geo.study.trials.compare import compare as compare_snapped

    network = as_network(network)
    return compare_snapped(
        network,
        snap_demand(network, as_demand(demand)),
        algorithms=algorithms,
        parameters=parameters,
        trials=trials,
        population=population,
        iterations=iterations,
        jobs=jobs,
        scheduler=scheduler,
        seed=seed,
        time_limit_s=time_limit_s,
        output_dir=output_dir,
        encoding=encoding,
    )


def total_distance(
    network: Network, demand: Demand, x: Any, *, encoding: Encoding = "dfs"
) -> float | NDArray[np.float64]:
    """The paper's objective, in vehicle-metres, with no traffic model. Calls that repeat a problem are cheap.

    Parameters
    ----------
    network, demand
        The problem. The demand's places are snapped to junctions here.
    x
        A plan, a `Decoding`, a sequence, or rows of sequences.
    encoding
        How to decode a sequence: see `decode`.

    Returns
    -------
    float or numpy.ndarray
        One figure, or one for each row. It is infinite for a plan in which a trip cannot be made.

    Raises
    ------
    InputError
        A sequence is no permutation of the genes, or the plan is for other streets.
    InfeasibleError
        The rules make a trip impossible.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> sequence = list(range(1, len(network.junctions) + 1))
    >>> rg.total_distance(network, demand, [sequence, sequence[::-1]]).shape
    (2,)
    """
    from ropp_geo.optimize.paper.distance import total_distance as total

    return total(network, demand, x, encoding=encoding, snap=snap_demand)


def helsinki_sample() -> tuple[Network, Demand]:
    """The real streets of central Helsinki that ship with the package, and a made-up event there.

    Most are one-way today, and may be reversed. They are © OpenStreetMap contributors, ODbL 1.0. Nothing is downloaded.

    Returns
    -------
    tuple of Network and Demand
        The demand is on the network's junctions.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> network
    <Network: ... streets, ... junctions>
    """
    from ropp_geo.ingest.helsinki import HELSINKI_EXTRACT, HELSINKI_VENUES
    from ropp_geo.ingest.osm.fetch import fetch_network
    from ropp_geo.ingest.places.spread import spread_demand

    network = fetch_network(HELSINKI_VENUES, osm=HELSINKI_EXTRACT, oneways="free")
    return network, spread_demand(network, HELSINKI_VENUES, SAMPLE_VEHICLES)

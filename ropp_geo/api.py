"""The calls that span layers: each puts the demand on the network's junctions, then hands both on.

A call imports its own layer when it is made, so that solving does not wait for the plotting libraries.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.report import log

if TYPE_CHECKING:
    from ropp_geo.files import PathLike
    from ropp_geo.model import Demand, Network, Plan
    from ropp_geo.model.conditions import TrafficModel
    from ropp_geo.optimize.paper.interface import Algorithm
    from ropp_geo.study.sumo.outcome import Simulation
    from ropp_geo.study.trials.compare import Algorithms
    from ropp_geo.study.trials.results import Study

SAMPLE_VEHICLES = 3000


def solve(
    network: Network,
    demand: Demand,
    *,
    algorithm: str | Algorithm = "exact",
    objective: Literal["distance", "clearance"] = "distance",
    convert: Literal["all", "needed"] | None = None,
    max_changes: int | None = None,
    max_trip_minutes: float | None = None,
    time_limit_s: float = 60,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
    traffic: TrafficModel | None = None,
    leave_minutes: float = 15,
    background: float = 100,
    officers: int = 8,
    turn_bans: int = 12,
    keep_buses: bool = False,
    verify: bool = False,
) -> Plan:
    """Choose the direction of every street, so that whoever could reach a junction under the rules still can.

    By default this is the paper's problem. To plan a real event, call `plan_event`.

    Parameters
    ----------
    network
        The streets, with their rules.
    demand
        Its places are snapped to junctions here. `Plan.demand` holds the result.
    algorithm
        "exact"; one of the paper's "gwo", "ia", "ga" and "pso"; or your own function of a `Search`.
    objective
        "distance" minimises vehicle-metres, as the paper does. "clearance" gets the cars out soonest, with
        corridors, turn bans and officers.
    convert
        "all" makes every free street one-way, and "needed" changes only those that earn it. The default
        is "all", or "needed" with `max_changes`, `keep_buses` or `verify`.
    max_changes
        The most streets to change. For clearance only.
    max_trip_minutes
        A cap on each route's time on empty streets.
    time_limit_s
        Seconds of search. Then, or when interrupted, the best valid plan so far is returned.
    seed
        The same input and seed give the same plan, unless the search was cut short.
    parameters
        Settings of the algorithm, such as `{"population": 100}`. The exact solver has none.
    traffic
        The constants of the traffic model.
    leave_minutes, background
        What the plan is scored under: see `plan_event`.
    officers, turn_bans, keep_buses, verify
        For clearance only: see `plan_event`.

    Returns
    -------
    Plan
        With its routes and summary.

    Raises
    ------
    InputError
        An argument cannot be used, or a venue is too far from any street.
    InfeasibleError
        The rules or the cap make a trip impossible. The message says which.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> plan = rg.solve(network, demand)
    >>> plan.summary["proven_optimal"], plan.summary["junctions_cut_off"]
    (True, 0)
    """
    options: dict[str, Any] = dict(locals())
    from ropp_geo.optimize.solve import default_convert

    if objective == "clearance" and convert is None and default_convert(options) == "all":
        log.warning(
            "With no `convert`, every free street becomes one-way, which mostly gets the cars out later than today. "
            "Call `plan_event` for a plan that changes only what helps."
        )
    options["demand"] = snap_demand(network, demand)
    return solve_snapped(**options)


def plan_event(
    network: Network,
    demand: Demand,
    *,
    officers: int = 8,
    turn_bans: int = 12,
    max_changes: int | None = None,
    max_trip_minutes: float | None = None,
    keep_buses: bool = False,
    leave_minutes: float = 15,
    background: float = 100,
    traffic: TrafficModel | None = None,
    verify: bool = False,
    time_limit_s: float = 60,
    seed: int = 0,
    start: Plan | None = None,
    keep: Plan | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> Plan:
    """Find the one-way corridors, turn bans and officers that get an event's cars out soonest, as `ropp-geo plan` does.

    If nothing is clearly better than today, the plan changes nothing, and its summary's `limited_by` says why.

    Parameters
    ----------
    network
        The streets, with their rules.
    demand
        Its places are snapped to junctions here. `Plan.demand` holds the result.
    officers, turn_bans, max_changes
        The most junctions that get an officer, turns that are newly banned, and streets that change.
    max_trip_minutes
        A cap on each route's time on empty streets.
    keep_buses
        No bus route loses a direction or a turn.
    leave_minutes
        The event's cars become ready evenly over this time. All minutes count from its start.
    background
        Other cars an hour per lane of the main roads, on average. 0 is an empty city.
    traffic
        The constants of the traffic model.
    verify
        Run today and the best few plans in SUMO, and keep the one that wins there. Needs the extra `sumo`.
    time_limit_s
        Seconds of search. Then, or when interrupted, the best plan so far is returned.
    seed
        The same input and seed give the same plan, unless the search was cut short.
    start
        A plan for the same streets to search from.
    keep
        A plan for the same streets whose changed streets, officers and turns all stay.
    should_stop
        Is asked now and then, and ends the search by returning True.

    Returns
    -------
    Plan
        With its measures, the routes that its cars take, and its summary.

    Raises
    ------
    InputError
        An argument cannot be used, or a venue is too far from any street.
    InfeasibleError
        The rules or the cap make a trip impossible. The message says which.
    ServiceError
        `verify` needs SUMO, and it is missing or has failed.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> plan = rg.plan_event(network, demand, officers=2, time_limit_s=1)
    >>> len(plan.measures.officers) <= 2
    True
    """
    options: dict[str, Any] = dict(locals())
    from ropp_geo.model.scenario import measures_of
    from ropp_geo.optimize.check import on_network

    for name, plan in (("start", start), ("keep", keep)):
        options[name] = measures_of(on_network(network, plan)) if plan else ()
    options["demand"] = snap_demand(network, demand)
    return solve_snapped(**options, objective="clearance", convert="needed")


def solve_snapped(network: Network, demand: Demand, **options: Any) -> Plan:
    """`solve` for a demand that is on its junctions already."""
    from ropp_geo.optimize.solve import request_of, solve

    should_stop = options.pop("should_stop", None)
    request = request_of(**options)
    if not request.verify:
        return solve(network, demand, should_stop=should_stop, **options)
    from ropp_geo.study.sumo.programs import require_sumo
    from ropp_geo.study.sumo.verify import judge_plans

    def judge(plans: list[Plan]) -> list[float | None]:
        window_min, others = request.conditions.leave_minutes, request.conditions.background
        verdicts = judge_plans(network, demand, plans, leave_minutes=window_min, background=others)
        return [None if verdict.not_arrived else verdict.p95_arrival_min for verdict in verdicts]

    require_sumo()
    return solve(network, demand, judge=judge, should_stop=should_stop, **options)


def check(
    network: Network,
    demand: Demand,
    plan: Plan,
    *,
    traffic: TrafficModel | None = None,
    leave_minutes: float | None = None,
    background: float | None = None,
) -> Plan:
    """Verify a plan from anywhere, and score it afresh.

    An invalid plan raises nothing: the summary of the plan that is returned has `valid`, and `faults`, a
    list of sentences that name and locate what is wrong.

    Parameters
    ----------
    network, demand
        What the plan is held to. The demand's places are snapped to junctions here.
    plan
        None of its own figures is trusted.
    traffic, leave_minutes, background
        What it is scored under: see `plan_event`. By default, what the plan remembers.

    Returns
    -------
    Plan
        The same streets and measures, with new figures.

    Raises
    ------
    InputError
        An argument cannot be used, or a venue is too far from any street.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> plan = rg.solve(network, demand)
    >>> rg.check(network, demand, plan, leave_minutes=30).summary["valid"]
    True
    """
    from ropp_geo.optimize.check import check as check_snapped

    snapped = snap_demand(network, demand)
    return check_snapped(network, snapped, plan, traffic=traffic, leave_minutes=leave_minutes, background=background)


def simulate(
    network: Network,
    demand: Demand,
    plan: Plan,
    *,
    seeds: int = 5,
    output_dir: PathLike | None = None,
    jobs: int | None = None,
    traffic: TrafficModel | None = None,
    leave_minutes: float | None = None,
    background: float | None = None,
) -> Simulation:
    """Run today's streets and the plan in SUMO, each with live navigation and with guided routes.

    Needs the extra `sumo`.

    Parameters
    ----------
    network
        Today's streets.
    demand
        The event's cars. Its places are snapped to junctions here.
    plan
        Its one-ways, turn bans, lifted bans and officers are all simulated.
    seeds
        How many times each of the four cases is run.
    output_dir
        Where to keep the results, the arrival curves and SUMO's own files.
    jobs
        Runs at a time, by default one per core.
    traffic
        The model that gives the guided routes and the estimates. It does not change SUMO's drivers.
    leave_minutes
        The event's cars become ready evenly over this time. By default as the plan remembers, else 15.
    background
        Other cars an hour per lane of the main roads. By default as the plan remembers, else 100.

    Returns
    -------
    Simulation
        Its `summary` gives each case's arrival times in minutes, and where it locks up.

    Raises
    ------
    InputError
        If an option is out of range, or the demand has too many cars or none that drive.
    InfeasibleError
        If the plan is not valid.
    ServiceError
        If SUMO is missing or fails.
    """
    from ropp_geo.study.sumo.simulate import simulate as simulate_snapped

    conditions: dict[str, Any] = {"traffic": traffic, "leave_minutes": leave_minutes, "background": background}
    snapped = snap_demand(network, demand)
    return simulate_snapped(network, snapped, plan, seeds=seeds, output_dir=output_dir, jobs=jobs, **conditions)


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

    return compare_snapped(
        network,
        snap_demand(network, demand),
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
    )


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

"""Making a plan."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from ropp_geo.errors import InputError
from ropp_geo.ingest.event.resolve import gather, prepared, scenario_of
from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.model import as_demand, as_network, as_plan
from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import METHOD
from ropp_geo.model.scenario import measures_of
from ropp_geo.report import log

if TYPE_CHECKING:
    from ropp_geo.model import Demand, Network, Plan
    from ropp_geo.model.conditions import TrafficModel
    from ropp_geo.model.scenario import Scenario
    from ropp_geo.optimize.paper.decoders import Encoding
    from ropp_geo.optimize.paper.interface import Algorithm
    from ropp_geo.optimize.solve import Request


class _Usual:
    """The default of a keyword that was left out, which gives way to what an event or an earlier plan says."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return self.value == other

    def __repr__(self) -> str:
        return repr(self.value)


_usual: Any = _Usual


def plan(event: Event, *, scheduler: str | None = None, should_stop: Callable[[], bool] | None = None) -> Plan:
    """Plan an event, as `ropp-geo plan` does: get its streets and its cars, and search for the measures that help.

    Parameters
    ----------
    event
        It needs a `venue` with `vehicles` or `attendance`, or `trips`.
    scheduler
        The address of a Dask cluster to search on. Needs the extra `dask`.
    should_stop
        Is asked now and then, and ends the search by returning True.

    Returns
    -------
    Plan
        It remembers the event, as `Plan.event`.

    Raises
    ------
    InputError
        A file cannot be read, or a name matches no place or several.
    InfeasibleError
        The closures, rules or measures make a trip impossible. The message says which.
    ServiceError
        Overpass, the geocoder or SUMO failed.
    """
    from ropp_geo.optimize.solve import Request

    require_cars(event := as_event(event))
    request, gathered = Request.of(event, scheduler=scheduler), gather(event)
    return planned(scenario_of(event, gathered.network, gathered.demand()), event, request, should_stop)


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
    encoding: Encoding = "dfs",
    minutes: bool = True,
    profile: Literal["field", "sumo"] | None = None,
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
        Settings of the algorithm, such as `{"population": 100}`. The default has none.
    traffic
        The constants of the traffic model.
    encoding
        How the paper's algorithms turn a sequence into a plan: "dfs", the paper's; "priority", which reaches every
        plan; or your own decoder (see `decode`).
    minutes
        With False, a distance plan is not run in the traffic model, and the summary's minutes are None.
    leave_minutes, background, profile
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
    keys: dict[str, Any] = {name: value for name, value in locals().items() if name not in ("network", "demand")}
    from ropp_geo.optimize.solve import Request

    own = {name: keys.pop(name) for name in ("algorithm", "encoding") if keys[name] not in METHOD[name].choices}
    usual = solve.__kwdefaults__ or {}
    event = for_solve(
        Event().overridden(
            **{name: value for name, value in keys.items() if value is not None and value != usual[name]}
        )
    )
    if objective == "clearance" and convert is None and event.convert == "all":
        log.warning(
            "With no `convert`, every free street becomes one-way, which mostly gets the cars out later than today. "
            "Call `plan_event` for a plan that changes only what helps."
        )
    request, network = Request.of(event, **own), as_network(network)
    return planned(scenario_of(event, network, snap_demand(network, as_demand(demand))), event, request)


def plan_event(
    network: Network,
    demand: Demand,
    *,
    officers: int = _usual(8),
    turn_bans: int = _usual(12),
    max_changes: int | None = None,
    max_trip_minutes: float | None = None,
    keep_buses: bool = _usual(False),
    leave_minutes: float = _usual(15),
    background: float = _usual(100),
    traffic: TrafficModel | None = None,
    verify: bool = _usual(False),
    time_limit_s: float = _usual(60),
    seed: int = _usual(0),
    start: Plan | None = None,
    keep: Plan | None = None,
    should_stop: Callable[[], bool] | None = None,
    event: Event | None = None,
    profile: Literal["field", "sumo"] | None = None,
    scheduler: str | None = None,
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
        A plan for the same streets to search from. Without `event`, its own holds: its conditions, closures and limits.
    keep
        A plan for the same streets whose changed streets, officers and turns all stay.
    should_stop
        Is asked now and then, and ends the search by returning True.
    event
        Its closures, measures and settings, but not its files. A keyword that is given overrides it.
    profile
        "field", the default, has the flows of real streets, and "sumo" those of SUMO's default driver.
    scheduler
        The address of a Dask cluster to search on. Needs the extra `dask`.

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
    others = ("network", "demand", "start", "keep", "should_stop", "event", "scheduler")
    keys = {name: value for name, value in locals().items() if name not in (*others, "others")}
    from ropp_geo.optimize.check import on_network
    from ropp_geo.optimize.solve import Request

    network, demand = as_network(network), as_demand(demand)
    start, keep = (None if each is None else as_plan(each) for each in (start, keep))
    if event is None:  # how an earlier plan was searched for is no fact of its event
        event = start.event.with_changes(**dict.fromkeys(METHOD)) if start else Event()
    event = as_event(event).overridden(**{name: value for name, value in keys.items() if not isinstance(value, _Usual)})
    if (event.objective, event.convert) != ("clearance", "needed"):
        event = event.with_changes(objective="clearance", convert="needed")
    request, network = Request.of(event, scheduler=scheduler), prepared(network, event, demand)
    scenario = scenario_of(event, network, snap_demand(network, demand))
    first, kept = (measures_of(on_network(network, each)) if each else () for each in (start, keep))
    limits = replace(scenario.limits, start=first, keep=tuple(dict.fromkeys((*scenario.limits.keep, *kept))))
    return planned(replace(scenario, limits=limits), event, request, should_stop)


def as_event(event: Any) -> Event:
    if not isinstance(event, Event):
        raise InputError(f"The event is {event!r:.80}, but must be an Event. `read_event` reads one from a file.")
    return event


def require_cars(event: Event) -> None:
    if not (event.vehicles or event.attendance or event.trips):
        raise event.fault(
            "say how many cars leave: set vehicles, attendance or trips in [demand], or add --vehicles N.", ""
        )


def for_solve(event: Event) -> Event:
    """With the defaults of `solve`, which are the paper's, unless an option goes with `needed` alone."""
    implied = event.max_changes is not None or event.keep_buses or event.verify
    event = event if "objective" in event.given else event.with_changes(objective="distance")
    convert = event.given.get("convert", "needed" if implied else "all")
    return event if convert == event.convert else event.with_changes(convert=convert)


def planned(scenario: Scenario, event: Event, request: Request, should_stop: Callable[[], bool] | None = None) -> Plan:
    """The plan for an event's scenario."""
    from ropp_geo.optimize.solve import solve_scenario

    def judge(plans: list[Plan]) -> list[float | None]:
        from ropp_geo.study.sumo.verify import judge_plans

        network = plans[0].network if plans else scenario.network
        verdicts = judge_plans(network, scenario.demand, plans, scenario.conditions)
        return [None if verdict.not_arrived else verdict.p95_arrival_min for verdict in verdicts]

    if request.verify:
        from ropp_geo.study.sumo.programs import require_sumo

        require_sumo()
    made = solve_scenario(scenario, request, judge=judge, should_stop=should_stop)
    made.summary |= event.summary()
    return made

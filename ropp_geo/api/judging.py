"""Judging a plan, in the traffic model and in SUMO."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, Literal

from ropp_geo.api.planning import as_event
from ropp_geo.errors import InputError
from ropp_geo.ingest.event.resolve import limits_of, prepared
from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.model import as_demand, as_network, as_plan
from ropp_geo.model.event import Event

if TYPE_CHECKING:
    from ropp_geo.files import PathLike
    from ropp_geo.model import Demand, Network, Plan
    from ropp_geo.model.conditions import TrafficModel
    from ropp_geo.study.sumo.outcome import Simulation


def check(
    network: Network,
    demand: Demand,
    plan: Plan,
    *,
    traffic: TrafficModel | None = None,
    leave_minutes: float | None = None,
    background: float | None = None,
    profile: Literal["field", "sumo"] | None = None,
    event: Event | None = None,
    minutes: bool = True,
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
    traffic, leave_minutes, background, profile
        What it is scored under: see `plan_event`. By default, what its event says.
    event
        In place of the one that the plan remembers.
    minutes
        With False, the traffic model is not run, and the summary's minutes are None.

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

    network, demand, plan = as_network(network), as_demand(demand), as_plan(plan)
    keys: dict[str, Any] = {"leave_minutes": leave_minutes, "background": background, "profile": profile}
    event = _event_for(plan, event).overridden(traffic=traffic, **keys)
    network = prepared(network, event, demand)
    snapped, limits = snap_demand(network, demand), event.limits
    with suppress(InputError):  # the plan is judged as it is, also where a measure's place is gone
        limits = limits_of(event, network, snapped)
    return check_snapped(network, snapped, plan, event=event, limits=limits, minutes=minutes, in_cities=True)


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
    profile: Literal["field", "sumo"] | None = None,
    event: Event | None = None,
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
    profile
        Which drivers and signals SUMO is set up to match. By default as the plan remembers.
    event
        In place of the one that the plan remembers.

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

    network, demand, plan = as_network(network), as_demand(demand), as_plan(plan)
    keys: dict[str, Any] = {"leave_minutes": leave_minutes, "background": background, "profile": profile}
    event = _event_for(plan, event).overridden(traffic=traffic, **keys)
    network = prepared(network, event, demand)
    snapped, plan = snap_demand(network, demand), under_event(plan, event)
    return simulate_snapped(network, snapped, plan, seeds=seeds, output_dir=output_dir, jobs=jobs)


def under_event(plan: Plan, event: Event) -> Plan:
    """A copy that remembers another event. Its figures are as they were."""
    return plan._replace(summary=plan.summary | event.summary())


def _event_for(plan: Plan, event: Event | None) -> Event:
    return plan.event if event is None else as_event(event)

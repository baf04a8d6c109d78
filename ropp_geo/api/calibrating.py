"""Fitting the traffic model to what a planner has measured."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ropp_geo.api.planning import as_event, require_cars
from ropp_geo.errors import InputError
from ropp_geo.ingest.event.resolve import gather
from ropp_geo.model.event import Event
from ropp_geo.model.scenario import Scenario, measures_of

if TYPE_CHECKING:
    from ropp_geo.study.calibration.calibrate import Calibration


def calibrate(event: Event) -> Calibration:
    """Fit a few constants of the traffic model, held near their defaults, to an event's counts and observed times.

    Parameters
    ----------
    event
        With `counts`, `observed`, or both. A constant that it sets is left as it is.

    Returns
    -------
    Calibration
        The fitted `event`, and a `summary` whose `findings` say what was met and what the data cannot tell.

    Raises
    ------
    InputError
        The event has nothing to fit to, or an observed plan is for other streets or is not valid.
    """
    from ropp_geo.ingest.layers.plan_file import read_plan
    from ropp_geo.optimize.check import on_network, street_faults
    from ropp_geo.study.calibration import calibrate as fitting
    from ropp_geo.traffic.counts import counts_of

    require_cars(event := as_event(event))
    gathered, days = gather(event), []
    if not (event.observed or len(counts_of(gathered.network).vph)):
        raise event.fault("there is nothing to fit to. Add an [[observed]] time, or set counts in [traffic].", "")
    for index, entry in enumerate(event.observed):
        try:
            plan = on_network(gathered.network, read_plan(event.folder / entry["plan"])) if "plan" in entry else None
            if plan and (faults := street_faults(gathered.network, plan)):
                raise InputError(f"{entry['plan']} is not valid on these streets. {faults[0]}")
        except InputError as error:
            raise event.fault(error.args[0], "observed", index, "plan") from None
        days.append(fitting.Day(entry, measures_of(plan) if plan else ()))
    return fitting.calibrate(Scenario(gathered.network, gathered.demand(), event.conditions), event, days)

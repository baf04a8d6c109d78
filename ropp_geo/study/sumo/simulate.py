"""Today's streets and a plan in SUMO, each with drivers who navigate and with drivers who are guided."""

from numbers import Integral

from ropp_geo.errors import InfeasibleError, InputError
from ropp_geo.files import PathLike
from ropp_geo.graph.order import in_order
from ropp_geo.graph.problem import Problem, build_problem
from ropp_geo.model import Demand, Measures, Network, Plan
from ropp_geo.model.event import Event
from ropp_geo.optimize.check import check, own_routes
from ropp_geo.report import log, progress
from ropp_geo.study.sumo.cars import refuse_unless_simulable, replicate
from ropp_geo.study.sumo.outcome import CASES, Simulation
from ropp_geo.study.sumo.programs import require_sumo
from ropp_geo.study.sumo.runs import Case, run_all, sumo_folder
from ropp_geo.study.sumo.streets import StreetWriter

MAX_SEEDS = 1000


def simulate(
    network: Network,
    demand: Demand,
    plan: Plan,
    *,
    seeds: int = 5,
    output_dir: PathLike | None = None,
    jobs: int | None = None,
) -> Simulation:
    """Run the four cases on a snapped demand, under the plan's event. The arguments are `ropp_geo.simulate`'s."""
    if not (isinstance(seeds, Integral) and 1 <= seeds <= MAX_SEEDS):
        raise InputError(f"The number of seeds is {seeds!r}, but must be a whole number from 1 to {MAX_SEEDS:,}.")
    if not (jobs is None or (isinstance(jobs, Integral) and jobs >= 1)):
        raise InputError(f"The number of jobs is {jobs!r}, but must be a whole number, 1 or more.")
    network, event = in_order(network), plan.event
    problem = build_problem(network, demand)
    refuse_unless_simulable(problem)
    require_sumo()
    planned = _routed(problem, plan, event)
    if planned.summary["faults"]:
        raise InfeasibleError(" ".join(["The plan is not valid, so it was not simulated.", *planned.summary["faults"]]))
    conditions = {key: planned.summary[key] for key in ("leave_minutes", "background", "profile")}
    cases, estimates = [], {}
    with sumo_folder(output_dir) as folder:
        progress("Building SUMO's networks")
        writer, used = StreetWriter(problem, folder, event.conditions), problem.vehicles > 0
        today = Plan(network, problem.today, problem.only_link, summary=event.summary(), measures=Measures())
        for name, streets in (("today", today), ("plan", planned)):
            roadmap = writer.write(name, streets.directions, streets.measures)
            if name == "today" and not roadmap.connects(problem.origins[used], problem.destinations[used]).all():
                log.warning("Some trips cannot be made on today's streets, so only the plan is simulated.")
                continue
            routed = streets if streets is planned else _routed(problem, streets, event)
            routes = own_routes(problem, routed.directions, routed) or ()
            cases += [Case(name, roadmap), Case(f"{name}_guided", roadmap, routes)]
            estimates[name] = estimates[f"{name}_guided"] = routed.summary["clearance_min"]
        carried = planned.summary.get("background_carried") or 1.0
        replications = [replicate(problem, event.conditions, seed, carried) for seed in range(seeds)]
        simulation = Simulation(network, run_all(problem, cases, replications, folder, jobs), estimates, conditions)
    for case in cases:
        if place := simulation.summary[case.name]["locked_up"]:
            log.warning("%s: %s", CASES[case.name], place)
    if output_dir:
        simulation.write(output_dir)
    return simulation


def _routed(problem: Problem, plan: Plan, event: Event) -> Plan:
    """The plan checked as one for clearance, whose routes spread over the streets and are not just the shortest."""
    if plan.summary.get("objective_name") != "clearance":
        summary, measures = plan.summary | {"objective_name": "clearance"}, plan.measures if plan.states_lifts else None
        plan = Plan(plan.network, plan.directions, plan.only_links, summary=summary, measures=measures)
    return check(problem.network, problem.demand, plan, event=event)

"""What a permit says beyond the briefing: who comes, which kerbs to clear, and how residents get home."""

from ropp_geo.export.briefing.corridors import Leg
from ropp_geo.export.briefing.site import Site
from ropp_geo.model import Plan
from ropp_geo.model.naming import compass
from ropp_geo.model.plane import bearings
from ropp_geo.model.words import commas, distance, retold, tr

_MOST_PLACES = 8


def attendance(plan: Plan) -> list[tuple[str, str]]:
    """Labels and values. An empty value is a blank to fill in."""
    given, cars = plan.event.given, None if plan.demand is None else plan.demand.trips["vehicles"].sum()
    if "attendance" in given and "trips" not in given:
        basis = tr("The attendance is the organiser's. The cars follow from the share that comes by car.")
    elif "vehicles" in given:
        basis = tr(
            "The number of cars is the organiser's. They are spread over the parking within {walk} of the venue, "
            "and over the roads out.",
            walk=distance(plan.event.walk_m),
        )
    else:
        basis = "" if cars is None else tr("The cars are those of the table of trips that the plan was made for.")
    return [
        (tr("People"), f"{given['attendance']:,.0f}" if "attendance" in given else ""),
        (tr("Cars"), "" if cars is None else f"{cars:,.0f}"),
        (tr("Basis"), basis),
    ]


def other_vehicles(plan: Plan) -> list[tuple[str, str]]:
    """For the scooters and the buses, how many start where, the most first."""
    found = []
    for column, label in (("scooters", tr("Scooters")), ("buses", tr("Buses"))):
        if plan.demand is not None and column in plan.demand.trips:
            counts = plan.demand.trips.groupby("venue")[column].sum().nlargest(_MOST_PLACES + 1)
            places = [f"{retold(name)} ({count:,.0f})" for name, count in counts.items() if count]
            where = commas(places[:_MOST_PLACES]) + "…" * (len(places) > _MOST_PLACES)
            total = f"{plan.demand.trips[column].sum():,.0f}"
            found.append((label, tr("{count}, from {places}", count=total, places=where)))
    return found


def kerbs(site: Site, leg: Leg) -> str:
    """Where parking must be suspended."""
    if leg.kind != "one_way" or any(site.status[arc >> 1] == "reversed" for arc in leg.arcs):
        return tr("Both kerbs")
    start, end = site.points[site.tail[leg.arcs[0]]], site.points[site.head[leg.arcs[-1]]]
    keeps_right = site.plan.network.streets["driving_side"].iat[leg.arcs[0] >> 1] == "right"
    side = tr("left") if keeps_right else tr("right")
    if (start == end).all():
        return tr("The kerb on the drivers' {side}, where parked cars would face the traffic", side=side)
    facing = compass(float(bearings(end - start)) + (-90 if keeps_right else 90))
    return tr(
        "The {compass} kerb, on the drivers' {side}, where parked cars would face the traffic",
        compass=facing,
        side=side,
    )


def access(site: Site, leg: Leg) -> str:
    """How those who live on a leg come and go."""
    if leg.kind == "two_way":
        return tr("From either end.")
    if leg.kind != "one_way":
        return tr("On foot, or by car as agreed with the organiser.")
    ends = {"start": site.place(site.tail[leg.arcs[0]]), "end": site.place(site.head[leg.arcs[-1]])}
    return tr("With the traffic: in at {start}, and out at {end}. Side streets join it the same way.", **ends)

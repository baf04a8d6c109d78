"""The points on a map: the event's places, the measures at junctions, what goes wrong, and landmarks."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from ropp_geo.export.drawing.screen import Screen
from ropp_geo.export.drawing.turns import turn_shape
from ropp_geo.export.palette import FAINT_INK, ON_FOOT
from ropp_geo.model import Network, Plan, Turn
from ropp_geo.model.crowd_words import who_meets
from ropp_geo.model.demand import all_vehicles
from ropp_geo.model.display import assumed
from ropp_geo.model.figures import figure, listed, minutes
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.measures import Officer
from ropp_geo.model.naming import junction_name, street_name
from ropp_geo.model.words import N_, clock, commas, ngettext, retold, tr

MEASURE_MARKS = {each.mark: each for each in WORDINGS.values() if each.mark}
MARK_LABELS = {
    "venue": N_("Gate"),
    "destination": N_("Destination"),
    "officer": WORDINGS["officer"].label,  # people come first
    **{mark: each.label for mark, each in MEASURE_MARKS.items()},
    "bottleneck": N_("Bottleneck"),
    "crossing": N_("Busy crossing"),
    "assumption": N_("Check on foot"),
    "cut_off": N_("Cut off"),
    "hospital": N_("Hospital"),
    "fire_station": N_("Fire station"),
}
SITE = "site"  # the kind of mark that is only a name: that of the venue's outline
MOST_BOLD_VENUES = 3
MOST_MINOR_NAMED = 5  # unless the map is zoomed in
LANDMARK_LETTERS = {"hospital": "H", "fire_station": "F"}
# A kind that has no symbol of its own is a square in its colour, with its letter.
MARK_LETTERS = {
    **LANDMARK_LETTERS,
    "assumption": "?",
    "crossing": "X",
    **{mark: each.letter for mark, each in MEASURE_MARKS.items()},
}
MARK_COLOURS = {
    "assumption": FAINT_INK,
    "crossing": ON_FOOT,
    **{mark: each.colour for mark, each in MEASURE_MARKS.items()},
}
_MOST_UNPOSTED = 40  # a plan that turns a whole town one-way would vanish under the officers that it needs


class Mark(NamedTuple):
    kind: str  # a key of MARK_LABELS, SITE, or "road" for the label of a changed one
    name: str
    detail: str
    x: float
    y: float
    labelled: bool = False  # a place with several gates or exits is named once, at the busiest
    number: int = 0  # a bottleneck's rank
    minor: int = 0  # of a car park among many, its place by cars from 1. Drawn small, lest they drown the plan
    junction: str = ""  # where a measure is
    arms: tuple[float, float] | None = None  # of a turn, as in `TurnShape`

    @property
    def text(self) -> str:
        """What stands in its symbol."""
        if self.kind == "road":
            return self.name
        return str(self.number) if self.number else MARK_LETTERS.get(self.kind, "")

    @property
    def steps_aside(self) -> bool:
        """Measures and bottlenecks crowd round the same few junctions, and would hide each other."""
        return bool(self.number or self.junction or self.kind in ("assumption", "crossing", "road"))


def landmark_marks(network: Network, plane: Screen) -> Iterator[Mark]:
    for landmark in network.context:
        if landmark.kind == "venue" and landmark.name:
            yield Mark(SITE, landmark.name, "", *plane.point(*landmark.lat_lon), labelled=True)
        elif landmark.kind in LANDMARK_LETTERS:
            label = tr(MARK_LABELS[landmark.kind])
            yield Mark(landmark.kind, landmark.name or label, label, *plane.point(*landmark.lat_lon))


def plan_marks(plan: Plan, plane: Screen) -> list[Mark]:
    marks = [*_places(plan, plane, "venue"), *_places(plan, plane, "destination"), *_measures(plan, plane)]
    for number, (entry, point) in enumerate(_located(plan.summary, "bottlenecks", plane), 1):
        vehicles, busy_min = figure(entry, "vehicles"), figure(entry, "minutes")
        facts = [ngettext("{count} vehicle", "{count} vehicles", vehicles)] if vehicles else []
        facts += [tr("busy for {time}", time=minutes(busy_min))] if busy_min else []
        name = retold(street_name(str(entry.get("name") or ""), ""))
        marks.append(Mark("bottleneck", name, commas(facts), *point, number=number))
    for entry, point in _located(plan.summary, "crossings", plane):
        if entry.get("busy"):
            marks.append(Mark("crossing", retold(str(entry.get("name") or "")), who_meets(entry), *point))
    for entry, point in _located(plan.summary, "assumptions", plane):
        marks.append(Mark("assumption", retold(str(entry.get("name") or "")), assumed(entry), *point))
    for entry, point in _located(plan.summary, "cut_off", plane):
        detail = ngettext("{count} junction cut off", "{count} junctions cut off", figure(entry, "junctions") or 1)
        marks.append(Mark("cut_off", retold(str(entry.get("name") or tr("Cut off"))), detail, *point))
    return marks


def _measures(plan: Plan, plane: Screen) -> Iterator[Mark]:
    from ropp_geo.graph.takes import car_park_at, unposted_officers  # loads numba, which a network's map does not need

    network, unposted = plan.network, unposted_officers(plan)
    records = [*plan.measures.records, *(map(Officer, unposted) if len(unposted) <= _MOST_UNPOSTED else ())]
    for record in sorted(records, key=lambda each: list(MARK_LABELS).index(WORDINGS[each.kind].mark)):
        wording, values, arms = WORDINGS[record.kind], asdict(record), None
        junction = values["junction"]
        if junction not in network.junctions.index:
            continue
        if "onward" in values:
            if not (shape := turn_shape(network, plane, Turn(**values))):
                continue
            values, arms = {"turn": shape.kind, "street": shape.street, "onward": shape.onward}, shape.arms
        elif "street" in values:
            named = network.streets.loc[network.streets["street_id"] == values["street"], ["name", "highway"]]
            values["street"] = street_name(*named.iloc[0]) if len(named) else values["street"]
        if "until_min" in values:
            values |= {"until": clock(values["until_min"]), "car_park": retold(car_park_at(plan, junction))}
        point = plane.point(network.junctions.at[junction, "lat"], network.junctions.at[junction, "lon"])
        name, order = junction_name(network, junction), tr(wording.order, **values)
        yield Mark(wording.mark, name, order, *point, junction=junction, arms=arms)


def _places(plan: Plan, plane: Screen, end: str) -> Iterator[Mark]:
    """At the junctions where routes start or end: a destination itself may lie far off the map."""
    if plan.demand is None:
        return
    trips, junctions = plan.demand.trips, plan.network.junctions
    located = trips.assign(
        vehicles=all_vehicles(trips),
        lat=trips[f"{end}_node"].map(junctions["lat"]).fillna(trips[f"{end}_lat"]),
        lon=trips[f"{end}_node"].map(junctions["lon"]).fillna(trips[f"{end}_lon"]),
    )
    totals = located.groupby([end, "lat", "lon"], sort=False)["vehicles"].sum()
    by_cars = totals.groupby(end).sum().rank(method="first", ascending=False)
    named, many = set(), end == "venue" and len(by_cars) > MOST_BOLD_VENUES
    for name, lat, lon, vehicles in totals.sort_values(ascending=False, kind="stable").reset_index().to_numpy():
        if end == "venue":
            detail = ngettext("{count} vehicle leaves from here", "{count} vehicles leave from here", vehicles)
        else:
            detail = ngettext("{count} vehicle drives to here", "{count} vehicles drive to here", vehicles)
        minor = int(by_cars[name]) if many else 0
        yield Mark(end, retold(name), detail, *plane.point(lat, lon), labelled=name not in named, minor=minor)
        named.add(name)


def _located(
    summary: Mapping[str, Any], key: str, plane: Screen
) -> Iterator[tuple[Mapping[str, Any], tuple[float, float]]]:
    for entry in listed(summary, key):
        if isinstance(entry, Mapping):
            lat, lon = figure(entry, "lat"), figure(entry, "lon")
            if lat is not None and lon is not None:
                yield entry, plane.point(lat, lon)

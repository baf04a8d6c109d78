"""Everything that a briefing says, worked out once for the page, the permit, the table, the GeoPackage and the map."""

from collections import Counter
from functools import cached_property
from typing import Any, NamedTuple

from ropp_geo.export.briefing.cards import CarParkLine, Gate, car_park_lines, held_gates
from ropp_geo.export.briefing.corridors import CLOSURE, Corridor, Leg, describe_legs, number_corridors
from ropp_geo.export.briefing.itineraries import Itinerary, describe_routes
from ropp_geo.export.briefing.posts import Loads, Post, describe_posts, loads_of, run_of
from ropp_geo.export.briefing.restrictions import TurnOrder, find_bans, find_suspensions
from ropp_geo.export.briefing.services import Callout, Diversion, find_callouts, find_diversions
from ropp_geo.export.briefing.signs import COVERS, SIGNS, ControlPoint, control_points, count_signs, needs_signs
from ropp_geo.export.briefing.site import Site
from ropp_geo.export.briefing.timeline import SET_UP_MIN, Lift, find_lifts
from ropp_geo.export.briefing.ways import WAY_SIGNS, WayRound, find_ways_round
from ropp_geo.graph.arrays import Flags
from ropp_geo.graph.takes import counts
from ropp_geo.model import Plan
from ropp_geo.model.crowd_words import slowed_ways
from ropp_geo.model.demand import ENDS, all_vehicles
from ropp_geo.model.figures import entries, figure, listed
from ropp_geo.model.headline import Headline, headline
from ropp_geo.model.words import clock, ngettext, retold, sentences, tr
from ropp_geo.traffic.forecast import Forecast


class Stop(NamedTuple):
    """A venue's gate or a destination's exit, on its junction."""

    kind: str  # "venue" or "destination"
    name: str
    node: int
    vehicles: float


def build_briefing(plan: Plan) -> "Briefing":
    """With times and counts from a run of the traffic model, where the plan has any use for them."""
    return Briefing(plan, run_of(plan))


class Briefing:
    """Each part is worked out when it is first asked for, in the language that is being spoken then."""

    def __init__(self, plan: Plan, run: Forecast | None) -> None:
        self.plan = plan
        self.loads: Loads | None = None if run is None else loads_of(plan, run)

    @cached_property
    def site(self) -> Site:
        return Site(self.plan)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {**self.plan.summary, **counts(self.plan, self.site.turns)}

    @cached_property
    def news(self) -> Headline | None:
        return headline(self.summary, solver=False)

    @cached_property
    def corridors(self) -> list[Corridor]:
        return number_corridors(self.site)

    @cached_property
    def legs(self) -> list[Leg]:
        return [leg for corridor in self.corridors for leg in describe_legs(self.site, corridor, self.point_at)]

    @cached_property
    def bans(self) -> list[TurnOrder]:
        return find_bans(self.site)

    @cached_property
    def suspensions(self) -> list[TurnOrder]:
        return find_suspensions(self.site)

    @cached_property
    def points(self) -> list[ControlPoint]:
        site, gates = self.site, {stop.node for stop in self.stops}
        # Numbers run along the corridors, so that a crew can drive them in order.
        arcs = (arc for corridor in self.corridors for arc in corridor.arcs)
        along = dict.fromkeys(node for arc in arcs for node in (site.tail[arc], site.head[arc]))
        signed = [node for node in along if needs_signs(site, node, gates)]
        return control_points(site, signed, self.bans, self.suspensions)

    @cached_property
    def point_at(self) -> dict[int, int]:
        return {point.node: point.number for point in self.points}

    @cached_property
    def posts(self) -> list[Post]:
        return describe_posts(self.site, self.points, self.loads)

    @cached_property
    def gates(self) -> list[Gate]:
        return list(held_gates(self.site, self.points))

    @cached_property
    def car_parks(self) -> list[CarParkLine]:
        return list(car_park_lines(self.site, self.gates, self.loads))

    @cached_property
    def lifts(self) -> list[Lift]:
        return find_lifts(self.site, self.corridors, self.points, self.posts, self.loads)

    @cached_property
    def until(self) -> dict[tuple[str, str], int | None]:
        """The minute of each lift, by its kind and ref. Every corridor is also there under the kind "road"."""
        roads = {("road", lift.ref): lift.minute for lift in self.lifts if not lift.ref.isdigit()}
        return {lift[:2]: lift.minute for lift in self.lifts} | roads

    @property
    def end_min(self) -> int | None:
        """When the last measure that has a time is lifted, if the traffic model gives any."""
        known = [lift.minute for lift in self.lifts if lift.minute is not None]
        return max(known) if known and self.loads and self.loads.all_out else None

    def period(self, leg: Leg | None = None) -> str:
        """From when to when a leg holds, or else the whole plan."""
        end = self.until["road", leg.corridor] if leg else self.end_min
        if leg and leg.kind == CLOSURE:
            return tr("throughout the event") if end is None else tr("during the event, until {end}", end=clock(end))
        if end is None:
            return tr("from {start} until the streets are clear", start=clock(-SET_UP_MIN))
        return tr("from {start} until about {end}", start=clock(-SET_UP_MIN), end=clock(end))

    @cached_property
    def routes(self) -> list[Itinerary]:
        return describe_routes(self.site, self.point_at)

    @cached_property
    def ways_round(self) -> list[WayRound]:
        return list(find_ways_round(self.site, self.legs, self._banned, self.point_at))

    @cached_property
    def diversions(self) -> list[Diversion]:
        return list(find_diversions(self.site, self.legs, self.bans, self._banned, self.point_at))

    @cached_property
    def callouts(self) -> list[Callout]:
        return list(find_callouts(self.site, self._banned, self.point_at))

    @cached_property
    def stops(self) -> list[Stop]:
        if self.plan.demand is None:
            return []
        trips, node_of = self.plan.demand.trips.assign(vehicles=all_vehicles), self.site.node_of
        return [
            Stop(end, retold(name), node_of[junction], float(vehicles))
            for end in ENDS
            for (name, junction), vehicles in trips.groupby([end, f"{end}_node"], sort=False)["vehicles"].sum().items()
            if junction in node_of
        ]

    @cached_property
    def signs(self) -> dict[str, int]:
        """By the heading of each kind that is needed, how many to put up or to cover."""
        found = count_signs(self.points) + Counter(sign.kind for way in self.ways_round for sign in way.signs)
        headings = {sign: words[0] for sign, words in SIGNS.items()} | WAY_SIGNS
        return {tr(heading): found[sign] for sign, heading in headings.items() if found[sign]}

    @cached_property
    def needs(self) -> dict[str, int]:
        """The people and the equipment that the plan takes, besides each kind of sign."""
        covers = sum(count for sign, count in count_signs(self.points).items() if sign in COVERS)
        return {
            tr("Officers"): len(self.posts),
            tr("Stewards"): len(self.gates),
            tr("Signs"): sum(self.signs.values()) - covers,
            tr("Covers for today's signs"): covers,
            tr("Cones"): sum(each.cones for each in self.points) + sum(each.cones for each in self.legs),
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What whoever approves the plan must know first."""
        summary, found = self.summary, []
        if self.plan.demand is None:
            alone = tr("This plan comes from a file that holds the streets alone: it has no routes or figures.")
            unchecked = "" if "valid" in summary else tr("It has not been checked.")
            found.append(sentences(alone, unchecked, tr("Export it again with --network and --demand to add them.")))
        if self.news and not self.news.good:
            found.append(self.news.text)
        found += filter(None, [slowed_ways(summary, with_limit=False)])
        found += [retold(str(fault)) for fault in listed(summary, "faults")]
        for part in entries(summary, "cut_off"):
            count, lat, lon = (figure(part, key) for key in ("junctions", "lat", "lon"))
            if count and lat is not None and lon is not None:
                place = f"{retold(str(part.get('name')))} ({lat:.5f}, {lon:.5f})"
                found.append(
                    ngettext(
                        "Cut off: {count} junction at {place}.",
                        "Cut off: {count} junctions at {place}.",
                        count,
                        place=place,
                    )
                )
        return found

    @cached_property
    def _banned(self) -> Flags:
        turns = self.site.turns
        banned = turns.banned_under(self.plan.measures)
        banned[[turns.between(*suspension.turn) for suspension in self.suspensions]] = False
        return banned

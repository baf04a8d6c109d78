"""Control points: the junctions where something must be set up, and what."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ropp_geo.export.briefing.restrictions import TurnOrder
from ropp_geo.export.briefing.site import Site
from ropp_geo.graph.arrays import Floats
from ropp_geo.graph.signable import IN_SIGHT_M, Signing
from ropp_geo.graph.takes import unposted_officers
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.measures import Green, Hold
from ropp_geo.model.naming import compass
from ropp_geo.model.plane import bearings
from ropp_geo.model.words import N_, clock, sentences, tr

# By their column in `control_points`: the heading of their total, and the order for one of them.
SIGNS = {
    "no_entry": (N_("No entry"), N_("No entry")),
    "one_way": (N_("One way"), N_("One way")),
    "road_closed": (N_("Road closed"), N_("Road closed")),
    "two_way": (N_("Two-way traffic"), N_("Two-way traffic")),
    "no_turn": (N_("No turn"), N_("No turn")),
    "cover_no_entry": (N_("No-entry signs to cover"), N_("Cover the no-entry sign")),
    "cover_one_way": (N_("One-way signs to cover"), N_("Cover the one-way sign")),
    "turns_to_suspend": (N_("Turn signs to cover"), N_("Cover the sign that bans the turn")),
}
SECTOR_M = (900, 620)  # from west to east, and from south to north: what fits one detail map
COVERS = ("cover_no_entry", "cover_one_way", "turns_to_suspend")
# An allowance to order by, and no standard's. One for a closed street is for each of its lanes.
CONES = {"no_entry": 4, "road_closed": 4, "no_turn": 6, "officer": 4, "hold": 4}
_DUTIES = {
    "signal_faces_away": N_("No signal faces the contraflow: direct its traffic."),
    "wide_contraflow": N_("A wide contraflow ends here: turn the oncoming traffic away."),
}


class Mouth(NamedTuple):
    """The mouth of one changed street."""

    arm: int
    name: str  # "High Street, north arm"
    sign: str  # to put up: a key of SIGNS
    cover: str  # today's sign that would contradict it: a key of SIGNS, or ""
    cones: int

    @property
    def signs(self) -> list[str]:
        return [self.sign, self.cover] if self.cover else [self.sign]

    @property
    def covering(self) -> str:
        return self.cover and tr("{sentence}.", sentence=tr(SIGNS[self.cover][1]))


class ControlPoint(NamedTuple):
    number: int
    sector: int
    node: int
    name: str  # no other point has the same
    mouths: list[Mouth]
    bans: list[TurnOrder]
    suspensions: list[TurnOrder]
    greens: list[Green]
    hold: Hold | None
    officer: bool  # the plan posts one, or its contraflow needs one
    duty: str  # what the contraflow needs of that officer
    vehicles: float  # event vehicles that start at, pass or end at it

    @property
    def kind(self) -> str:
        """What stands out about it on a map."""
        held = {"officer": self.officer, "hold": self.hold, "green": self.greens, "ban": self.bans}
        return next((kind for kind, has in held.items() if has), "lifted" if self.suspensions else "signs")

    @property
    def signs(self) -> list[str]:
        turns = ["no_turn"] * len(self.bans) + ["turns_to_suspend"] * len(self.suspensions)
        return [*(sign for mouth in self.mouths for sign in mouth.signs), *turns]

    @property
    def cones(self) -> int:
        people = CONES["officer"] * self.officer + CONES["hold"] * bool(self.hold)
        return sum(mouth.cones for mouth in self.mouths) + CONES["no_turn"] * len(self.bans) + people

    @property
    def orders(self) -> list[str]:
        """Everything to do here, a sentence or more per street."""
        officer = sentences(tr("{sentence}.", sentence=tr(WORDINGS["officer"].order)), self.duty)
        sign = tr("{sign}: {place}.").format
        return [
            *([officer] if self.officer else []),
            *(
                [tr("A steward keeps the gate shut until {time}.", time=clock(self.hold.until_min))]
                if self.hold
                else []
            ),
            *([tr("The signals run an event timing.")] if self.greens else []),
            *(sentences(sign(sign=tr(SIGNS[each.sign][1]), place=each.name), each.covering) for each in self.mouths),
            *(sign(sign=ban.sign, place=ban.streets) for ban in self.bans),
            *(tr("Allow {movement}.", movement=suspension.movement) for suspension in self.suspensions),
        ]


def needs_signs(site: Site, node: int, gates: Collection[int]) -> bool:
    """Whether drivers can come to a choice here that the plan or a closure has changed."""
    arms = site.arms[node]
    if not any(site.changed[arm >> 1] or site.closed_until[arm >> 1] for arm in arms):
        return False
    if site.is_exit[node] or node in gates:
        return True
    if len(arms) == 2:
        one, other = arms
        # Where a road only changes its name or its lanes, the order given at its ends holds throughout.
        if (
            site.status[one >> 1] == site.status[other >> 1]
            and site.closed_until[one >> 1] == site.closed_until[other >> 1]
            and site.is_open[one] == site.is_open[other ^ 1]
            and site.is_open_today[one] == site.is_open_today[other ^ 1]
        ):
            return False
    # Inside a closure nobody comes, unless a part of it opens sooner or has an order of its own for afterwards.
    if len({site.closed_until[arm >> 1] for arm in arms}) == 1 and not any(site.changed[arm >> 1] for arm in arms):
        return False
    return any(site.is_open[arm] or site.is_open[arm ^ 1] for arm in arms)


def mouths_at(site: Site, node: int) -> Iterator[Mouth]:
    """One for each street at a junction that is changed or closed, clockwise from north."""
    for arm in sorted(site.arms[node], key=lambda arm: (site.heading[arm] + 30) % 360):
        barrier = CONES["road_closed"] * site.lanes[arm >> 1]
        if site.closed_until[arm >> 1] and site.is_open_usually[arm]:
            yield Mouth(arm, site.arm_name(arm), "road_closed", "", barrier)
        if site.changed[arm >> 1]:
            enter, leave = site.is_open[arm], site.is_open[arm ^ 1]
            enter_today, leave_today = site.is_open_today[arm], site.is_open_today[arm ^ 1]
            sign = ("two_way" if leave else "one_way") if enter else ("no_entry" if leave else "road_closed")
            cover = "cover_one_way" if not leave_today else "cover_no_entry" if enter and not enter_today else ""
            yield Mouth(arm, site.arm_name(arm), sign, cover, barrier if sign == "road_closed" else CONES.get(sign, 0))


def group_into_sectors(points: Floats, nodes: Sequence[int]) -> list[list[int]]:
    """Cover `nodes` with few rectangles. The nodes keep their order within a sector, and so do the sectors' first."""
    width, height = SECTOR_M
    east, north = points[list(nodes)].T
    waiting, groups = np.argsort(east, kind="stable"), []
    while len(waiting):
        # The westernmost point is on its sector's west edge, which leaves only the south edge to choose.
        seed = waiting[0]
        near = waiting[(east[waiting] <= east[seed] + width) & (np.abs(north[waiting] - north[seed]) <= height)]
        norths = np.sort(north[near])
        souths = norths[norths <= north[seed]]
        south = souths[np.argmax(np.searchsorted(norths, souths + height, "right") - np.arange(len(souths)))]
        members = np.union1d(near[(north[near] >= south) & (north[near] <= south + height)], [seed])
        groups.append(members.tolist())
        waiting = waiting[~np.isin(waiting, members)]
    return [[nodes[index] for index in group] for group in sorted(groups)]


def control_points(
    site: Site, nodes: Iterable[int], bans: Sequence[TurnOrder], suspensions: Sequence[TurnOrder]
) -> list[ControlPoint]:
    """Those at `nodes`, then where there is only a person, a signal or a turn's sign, numbered so in each sector."""
    plan, node_of = site.plan, site.node_of
    people = {*plan.measures.officers, *unposted_officers(plan, site.turns)}
    officers = {node_of[junction] for junction in people if junction in node_of}
    holds = {node_of[each.junction]: each for each in plan.measures.of_kind(Hold) if each.junction in node_of}
    greens = [each for each in plan.measures.of_kind(Green) if each.junction in node_of and each.street in site.row_of]
    nodes = [*nodes, *sorted(officers), *holds, *(node_of[each.junction] for each in greens)]
    nodes += [order.node for order in (*bans, *suspensions)]
    sectors = group_into_sectors(site.points, list(dict.fromkeys(nodes)))
    vehicles: dict[int, float] = defaultdict(float)
    for journey in site.journeys:
        for node in (journey.start, *(site.head[arc] for arc in journey.arcs)):
            vehicles[node] += journey.vehicles
    placed = [(sector, node) for sector, nodes in enumerate(sectors, 1) for node in nodes]
    names, duties = _names(site, [node for _, node in placed]), _duties(site)
    return [
        ControlPoint(
            number=number,
            sector=sector,
            node=node,
            name=names[node],
            mouths=list(mouths_at(site, node)),
            bans=[order for order in bans if order.node == node],
            suspensions=[order for order in suspensions if order.node == node],
            greens=[each for each in greens if node_of[each.junction] == node],
            hold=holds.get(node),
            officer=node in officers,
            duty=duties.get(node, "") if node in officers else "",
            vehicles=vehicles[node],
        )
        for number, (sector, node) in enumerate(placed, 1)
    ]


def count_signs(points: Iterable[ControlPoint]) -> Counter[str]:
    return Counter(sign for point in points for sign in point.signs)


def _duties(site: Site) -> dict[int, str]:
    """By node, what the contraflow in sight of it needs of an officer."""
    found: dict[int, str] = {}
    for node, reason in Signing(site.turns).posts_needed(site.plan.directions).items():
        near = [site.head[arm] for arm in site.arms[node] if site.length_m[arm >> 1] < IN_SIGHT_M]
        found |= dict.fromkeys([node, *near], tr(_DUTIES[reason]))
    return found


def _names(site: Site, nodes: Sequence[int]) -> dict[int, str]:
    """Junctions of one name are told apart by the side that each is on, or where that fails by their numbers."""
    namesakes: dict[str, list[int]] = defaultdict(list)
    for node in nodes:
        namesakes[site.place(node)].append(node)
    names, numbers = {}, {node: number for number, node in enumerate(nodes, 1)}
    for name, group in namesakes.items():
        sides = [compass(each) for each in bearings(site.points[group] - site.points[group].mean(axis=0))]
        for node, side in zip(group, sides, strict=True):
            if len(group) == 1:
                names[node] = name
            elif len(set(sides)) == len(group):
                names[node] = tr("{place} ({compass})", place=name, compass=side)
            else:
                names[node] = tr("{place} (point {number})", place=name, number=numbers[node])
    return names

"""Control points: the junctions where something must be set up, and what."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ropp_geo.export.briefing.layout import Layout
from ropp_geo.export.briefing.restrictions import Suspension

# By their column in `control_points`: the heading of their total, and the order for one of them.
SIGNS = {
    "no_entry": ("No entry", "No entry"),
    "one_way": ("One way", "One way"),
    "road_closed": ("Road closed", "Road closed"),
    "two_way": ("Two-way traffic", "Two-way traffic"),
    "cover_no_entry": ("No-entry signs to cover", "Cover the no-entry sign"),
    "cover_one_way": ("One-way signs to cover", "Cover the one-way sign"),
}
UNSIGNALLED = "No signal faces its traffic: post an officer."


class Post(NamedTuple):
    """The mouth of one changed street."""

    arm: int
    name: str  # "High Street, north arm"
    sign: str  # to put up: a key of SIGNS
    cover: str  # today's sign that would contradict it: a key of SIGNS, or ""
    unsignalled: bool  # traffic will arrive from it at signals that do not face it

    @property
    def signs(self) -> list[str]:
        return [self.sign, self.cover] if self.cover else [self.sign]

    @property
    def extras(self) -> list[str]:
        """What there is to do besides putting up the sign."""
        cover = [f"{SIGNS[self.cover][1]}."] if self.cover else []
        return [*cover, UNSIGNALLED] if self.unsignalled else cover


class ControlPoint(NamedTuple):
    number: int
    sector: int
    node: int
    name: str
    posts: list[Post]
    suspensions: list[Suspension]
    vehicles: float  # event vehicles that start at, pass or end at it

    @property
    def needs_officer(self) -> bool:
        return any(post.unsignalled for post in self.posts)

    @property
    def orders(self) -> list[str]:
        """Everything to do here, a sentence or more per street."""
        posts = [" ".join([f"{SIGNS[post.sign][1]}: {post.name}.", *post.extras]) for post in self.posts]
        return [*posts, *(f"Allow {suspension.movement}." for suspension in self.suspensions)]


def needs_signs(layout: Layout, node: int, gates: set[int]) -> bool:
    """Whether drivers can come to a choice here that the plan has changed."""
    arms = layout.arms[node]
    if not any(layout.changed[arm >> 1] for arm in arms):
        return False
    if layout.is_exit[node] or node in gates:
        return True
    if len(arms) == 2:
        one, other = arms
        # Where a road only changes its name or its lanes, the order given at its ends holds throughout.
        alike = layout.status[one >> 1] == layout.status[other >> 1]
        if (
            alike
            and layout.is_open[one] == layout.is_open[other ^ 1]
            and layout.is_open_today[one] == layout.is_open_today[other ^ 1]
        ):
            return False
    return any(layout.is_open[arm] or layout.is_open[arm ^ 1] for arm in arms)


def posts_at(layout: Layout, node: int) -> Iterator[Post]:
    """One for each changed street at a junction, clockwise from north."""
    changed = [arm for arm in layout.arms[node] if layout.changed[arm >> 1]]
    for arm in sorted(changed, key=lambda arm: (layout.heading[arm] + 30) % 360):
        enter, leave = layout.is_open[arm], layout.is_open[arm ^ 1]
        enter_today, leave_today = layout.is_open_today[arm], layout.is_open_today[arm ^ 1]
        sign = ("two_way" if leave else "one_way") if enter else ("no_entry" if leave else "road_closed")
        cover = "cover_one_way" if not leave_today else "cover_no_entry" if enter and not enter_today else ""
        yield Post(arm, layout.arm_name(arm), sign, cover, layout.has_signal[node] and leave and not leave_today)


def control_points(
    layout: Layout, sectors: Sequence[Sequence[int]], suspensions: Iterable[Suspension]
) -> list[ControlPoint]:
    """The control points at the nodes of `sectors`, numbered in that order."""
    suspended: dict[int, list[Suspension]] = {}
    for suspension in suspensions:
        suspended.setdefault(suspension.node, []).append(suspension)
    vehicles: dict[int, float] = {}
    for journey in layout.journeys:
        for node in (journey.start, *(layout.head[arc] for arc in journey.arcs)):
            vehicles[node] = vehicles.get(node, 0.0) + journey.vehicles
    placed = ((sector, node) for sector, nodes in enumerate(sectors, 1) for node in nodes)
    return [
        ControlPoint(
            number,
            sector,
            node,
            layout.place(node),
            list(posts_at(layout, node)),
            suspended.get(node, []),
            vehicles.get(node, 0.0),
        )
        for number, (sector, node) in enumerate(placed, 1)
    ]


def count_signs(points: Iterable[ControlPoint]) -> Counter[str]:
    return Counter(sign for point in points for post in point.posts for sign in post.signs)

"""The lanes that a way's tags give to private cars."""

import re
from itertools import zip_longest

from ropp_geo.ingest.osm.data import Tags
from ropp_geo.ingest.osm.tag_values import MODES, SIDES, access_of, says, values
from ropp_geo.model.roads import MAIN_ROAD_RANK, road_class

LANE_M = 3.0
TWO_CARS_M = 4.5  # on less, cars that meet must take turns
CYCLE_LANE_M = 1.5
_PARKED_M = {"parallel": 2.0, "inline": 2.0, "marked": 2.0, "diagonal": 4.5, "perpendicular": 5.0, "orthogonal": 5.0}
_SHARE_ON_ROAD = {"lane": 1, "yes": 1, "on_street": 1, "half_on_kerb": 0.5}
_MOST_LANES = 12
_RESERVED_FOR = ("bus", "psv", "taxi", "hov")
_WIDTH_KEYS = ("width:carriageway", "width", "est_width")
_WIDTH = re.compile(r"""([0-9]{1,3}(?:\.[0-9]+)?) *(?:m|(ft|feet|') *(?:([0-9]{1,2}) *")?)?""")
_KERBS = (":left", ":right", ":both")
_RESERVING_KEYS = (
    *(f"lanes:{mode}{side}" for mode in _RESERVED_FOR for side in SIDES),
    *(f"{mode}:lanes{side}" for mode in (*MODES, *_RESERVED_FOR) for side in SIDES),
)
_LANES_OF_OTHERS = frozenset((*_RESERVING_KEYS, "lanes:forward", "lanes:backward"))
LANE_KEYS = (
    *(key + side for key in ("lanes", "turn:lanes") for side in SIDES),
    *("centre_turn_lane", "lanes:both_ways", "turn:lanes:both_ways", "lane_markings", "narrow", "passing_places"),
    *reversed(_WIDTH_KEYS),
    *(f"oneway:{mode}" for mode in _RESERVED_FOR),
    *(key + kerb for key in ("busway", "cycleway") for kerb in ("", *_KERBS)),
    *(
        key.format(kerb)
        for key in ("parking{}", "parking{}:orientation", "parking:lane{}", "parking:lane{}:parallel")
        for kerb in _KERBS
    ),
    *_RESERVING_KEYS,
)


def _lane_count(tags: Tags, key: str) -> int:
    """The least of several counts, rounded down: a street carries what its narrowest part does."""
    found = (re.match(r"\d{1,2}(?!\d)", value) for value in values(tags, key))
    return min((count for match in found if match and 1 <= (count := int(match[0])) <= _MOST_LANES), default=0)


def tagged_lanes(tags: Tags, highway: str, one_way: bool, backward: bool) -> tuple[int, int, int]:
    """The lanes that cars may use: in all, with the traffic or along the way, and against it."""
    total, along, against = (_lane_count(tags, key) for key in ("lanes", "lanes:forward", "lanes:backward"))
    if not (total or along or against):
        return 0, 0, 0
    if one_way:
        ours = _one_way_lanes(tags, total, *((":backward", ":forward") if backward else (":forward", ":backward")))
        return ours, ours, 0
    has_centre = says(tags, "centre_turn_lane", "yes") or "turn:lanes:both_ways" in tags
    # Mappers differ on whether `lanes` counts the centre lane. An even number does not, unless they say so.
    total = total and max(total - (_lane_count(tags, "lanes:both_ways") or (has_centre and total % 2)), 1)
    if total == 1 and not (along or against):
        return 1, 1, 1
    if along or against:
        rest = max(total - along - against, 1) if total else road_class(highway).lanes_each_way
        along, against = along or rest, against or rest
    else:
        along, against = (total + 1) // 2, total // 2
    cars = [
        max(count - _reserved(tags, side, count), 1) for side, count in ((":forward", along), (":backward", against))
    ]
    # Where the tags do not say which side a reserved lane is on, it is on the wider one.
    kerbs = 2 if says(tags, "busway", "lane") else _kerb_lanes(tags, "lane")
    for _ in range(max(kerbs, _reserved(tags, "", total)) - (along + against - sum(cars))):
        cars[cars[1] >= cars[0]] = max(max(cars) - 1, 1)
    return sum(cars), cars[0], cars[1]


def _one_way_lanes(tags: Tags, total: int, side: str, other_side: str) -> int:
    with_flow = max(_reserved(tags, side, total), _kerb_lanes(tags, "lane"))
    if ours := _lane_count(tags, f"lanes{side}"):
        return max(ours - max(with_flow, _reserved(tags, "", ours) * (total in (0, ours))), 1)
    exempt = any(says(tags, f"oneway:{mode}", "no") for mode in _RESERVED_FOR)
    against = _lane_count(tags, f"lanes{other_side}") or _reserved(tags, other_side, 0)
    contraflow = against or _kerb_lanes(tags, "opposite_lane") or exempt
    return total and max(total - max(contraflow + with_flow, _reserved(tags, "", total)), 1)


def _kerb_lanes(tags: Tags, value: str) -> int:
    """Bus lanes by the `busway` tags."""
    sides = says(tags, "busway:left", value) + says(tags, "busway:right", value)
    return 2 if says(tags, "busway:both", value) else sides or int(says(tags, "busway", value))


def _reserved(tags: Tags, side: str, lanes: int) -> int:
    """How many of a side's `lanes` are not for cars: by a count such as `lanes:bus`, or lane by lane."""
    counted = max(_lane_count(tags, f"lanes:{mode}{side}") for mode in _RESERVED_FOR)
    barred = _barred(tags, side)
    # The lists include cycle lanes, which `lanes` leaves out.
    return max(counted, sum(barred) - (max(len(barred) - lanes, 0) if lanes else 0))


def _barred(tags: Tags, side: str) -> list[bool]:
    """For each lane in lists such as `bus:lanes`, whether cars must keep out."""
    keys = {mode: key for mode in (*MODES, *_RESERVED_FOR) if (key := f"{mode}:lanes{side}") in tags}
    listed = [dict(zip(keys, lane, strict=True)) for lane in zip_longest(*(tags[k].split("|") for k in keys.values()))]
    return [
        any(says(lane, mode, "designated") for mode in _RESERVED_FOR)
        if (access := access_of(lane)) is None
        else access > 0
        for lane in listed
    ]


def has_no_lane(tags: Tags, side: str, *, one_way: bool) -> bool:
    """Whether the tags leave cars no lane in one direction."""
    if _LANES_OF_OTHERS.isdisjoint(tags):
        return False
    total, own = _lane_count(tags, "lanes"), _lane_count(tags, f"lanes{side}")
    other = _lane_count(tags, "lanes:forward" if side == ":backward" else "lanes:backward")
    if not one_way and says(tags, f"lanes{side}", "0") and (total or other):
        return True
    most = own or max(total - (other or (not one_way)), 0)
    if barred := _barred(tags, side) or _barred(tags, "") * one_way:
        return all(barred) and len(barred) >= most
    return not one_way and 0 < most <= _reserved(tags, side, most)


def turn_lanes(tags: Tags, side: str, *, one_way: bool) -> tuple[int, int]:
    """How many lanes in one direction are only for turning left, and only for turning right."""
    text = tags.get(f"turn:lanes{side}") or (tags.get("turn:lanes") if one_way else None)
    if not text:
        return 0, 0
    lanes = [set(values({"": lane}, "")) for lane in text.split("|")]
    # A slight turn is a fork, to which the lane runs all the way.
    left, right = ({hand, f"sharp_{hand}", "reverse"} for hand in ("left", "right"))
    return sum(bool(lane) and lane <= left for lane in lanes), sum(not lane <= left and lane <= right for lane in lanes)


def fitting_lanes(tags: Tags, highway: str, *, one_way: bool) -> int:
    """The lanes in all that a road's width or lack of markings allows; 0 if its tags say nothing of either."""
    ways = 1 if one_way else 2
    unmarked = says(tags, "lane_markings", "no") or says(tags, "narrow", "yes")
    width_m = next((metres for key in _WIDTH_KEYS if (metres := _width_m(tags, key))), 0)
    if not width_m:
        return 1 if says(tags, "passing_places", "yes") or says(tags, "oneway", "alternating") else ways * unmarked
    free_m = width_m - _kerbside_m(tags, "left", one_way) - _kerbside_m(tags, "right", one_way)
    if free_m < TWO_CARS_M:
        return 1
    # Spare width is often parking that nobody has mapped, so only a main road gains by it, and one lane at most.
    kind = road_class(highway)
    most = 1 if unmarked else kind.lanes_each_way + (kind.rank <= MAIN_ROAD_RANK)
    return ways * min(max(int(free_m / ways / LANE_M), 1), most)


def _width_m(tags: Tags, key: str) -> float:
    """The least of the widths given, in metres or in feet and inches; 0 if none is a road's."""
    found = (_WIDTH.fullmatch(value.replace(",", ".")) for value in values(tags, key))
    widths = (float(m[1]) * (0.3048 if m[2] else 1) + float(m[3] or 0) * 0.0254 for m in found if m)
    return min((metres for metres in widths if 1.5 <= metres <= 60), default=0)


def _kerbside_m(tags: Tags, side: str, one_way: bool) -> float:
    """What parked cars, a cycle lane and a bus lane take of the carriageway on one side."""

    def word(key: str, *sides: str) -> str:
        return next(
            (found[0] for each in (f":{side}", ":both", *sides) if (found := values(tags, key.format(each)))), ""
        )

    # `parking:lane:left=parallel` is the older form of `parking:left=lane`.
    older = word("parking:lane{}")
    place = word("parking{}") or (word("parking:lane{}:parallel") or "lane") * (older in _PARKED_M)
    parked_m = _PARKED_M.get(word("parking{}:orientation") or older, _PARKED_M["parallel"])
    # With no side, a lane is on both sides of a two-way road and on one side of a one-way road.
    plain = [""] * (side == "right" or not one_way)
    return (
        parked_m * _SHARE_ON_ROAD.get(place, 0)
        + CYCLE_LANE_M * (word("cycleway{}", *plain) in ("lane", "opposite_lane"))
        + LANE_M * word("busway{}", *plain).endswith("lane")
    )

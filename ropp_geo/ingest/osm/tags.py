"""What OSM tags mean for a private car. Every source of streets goes through these rules."""

import re
from typing import NamedTuple

from ropp_geo.ingest.osm.data import Tags
from ropp_geo.ingest.osm.lane_tags import LANE_KEYS, fitting_lanes, has_no_lane, tagged_lanes, turn_lanes
from ropp_geo.ingest.osm.tag_values import (
    ACCESS,
    MODES,
    ONEWAY,
    ONEWAY_KEYS,
    SIDES,
    access_of,
    access_words,
    says,
    values,
)
from ropp_geo.ingest.osm.tag_values import Access as Access
from ropp_geo.ingest.osm.timed_tags import TIMED_KEYS, hours_of
from ropp_geo.model.roads import ROAD_CLASSES, road_class


class Road(NamedTuple):
    """One way's tags, understood. Forward is the direction of travel on a one-way road."""

    name: str
    highway: str
    access: Access
    one_way: bool
    drawn_backward: bool  # traffic runs against the order of the nodes
    fixed: bool  # its direction is never ours to change
    roundabout: bool  # with the right of way, which `junction=circular` lacks
    tunnel: bool
    lanes: int  # 0 where neither a tag nor the width gives them, as are the next two
    lanes_forward: int
    lanes_backward: int
    speed_kmh: float
    destination_only: bool  # open to cars bound for it, but no way through
    conditional: bool  # its access or direction differs for cars at some hours
    hours_forward: str  # how it does, as in the columns of that name
    hours_backward: str
    lanes_tagged: bool
    speed_tagged: bool
    turn_lanes: tuple[int, int, int, int]  # only for turning left and right: forward, then backward
    ref: str
    bridge: bool  # or otherwise above the ground
    tram: bool  # rails lie in the carriageway


FAST_ROADS = ("motorway", "motorway_link", "trunk_link")
_OPEN_BARRIERS = {
    *("no", "entrance", "gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control"),
    *("cattle_grid", "height_restrictor", "sally_port", "kerb", "arch", "checkpoint", "bump_gate", "coupure"),
}
_KMH_PER_UNIT = {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_SPEED_WORDS = {"walk": 7.0, "living_street": 15.0}
_FOR_PEOPLE = ("pedestrian_crossing", "crossing", "pedestrian", "cyclist_crossing", "hawk")
_IDLE = ("blinker", "blink_mode", "emergency", "ramp_meter", "continuous_green", "level_crossing", "bridge")
_PASSING = ("ice_road", "winter_road", "tidal", "4wd_only")
# Every key that `read_road` looks at, for sources that keep tags in fields. The plainer key comes first.
ROAD_KEYS = (
    *("highway", "name", "name:en", "ref", "junction", "tunnel", "bridge", "layer", "service", "motorroad", "area"),
    *("impassable", "smoothness", "disused", *_PASSING, "railway", "embedded_rails", "zone:maxspeed"),
    *reversed(ONEWAY_KEYS),
    *(key + side for key in (*MODES, "maxspeed") for side in SIDES),
    *LANE_KEYS,
    *TIMED_KEYS,
)


def read_road(tags: Tags) -> Road | None:
    """None for a way that no private car may use."""
    highway = next((value for value in values(tags, "highway") if value in ROAD_CLASSES), None)
    if highway is None or says(tags, "area", "yes") or says(tags, "service", "emergency_access", "bus", "busway"):
        return None
    if says(tags, "impassable", "yes") or says(tags, "smoothness", "impassable") or says(tags, "disused", "yes"):
        return None
    ring = says(tags, "junction", "roundabout", "circular")
    oneway = _oneway(tags) or ("forward" if ring or highway in ("motorway", "motorway_link") else "both")
    along, against = (
        Access.NONE
        if oneway == other or has_no_lane(tags, f":{side}", one_way=oneway == side)
        else access_of(tags, f":{side}") or Access.PUBLIC
        for side, other in (("forward", "backward"), ("backward", "forward"))
    )
    access = min(along, against)
    if access == Access.NONE or is_unreliable(tags):
        return None
    one_way, backward = along != against, along > against
    if highway == "service":
        access = max(access, Access.PRIVATE if says(tags, "service", "private") else Access.SERVICE)
    sides = ([":backward"] if backward else [":forward"]) if one_way else [":forward", ":backward"]
    fast = highway in FAST_ROADS or says(tags, "motorroad", "yes")
    tram = says(tags, "railway", "tram", "light_rail") or says(tags, "embedded_rails", "tram", "light_rail", "yes")
    lanes = tagged_lanes(tags, highway, one_way, backward)
    speed_kmh, hours = _speed_kmh(tags, sides), hours_of(tags, sides)
    turns = [count for side in sides for count in turn_lanes(tags, side, one_way=one_way)]
    return Road(
        name_of(tags),
        highway,
        access,
        one_way,
        backward,
        ring or fast or tram or oneway == "alternating" or access != Access.PUBLIC,
        says(tags, "junction", "roundabout"),
        any(value not in ("no", "building_passage") for value in values(tags, "tunnel")),
        *(lanes if lanes[0] else _split(fitting_lanes(tags, highway, one_way=one_way), one_way)),
        speed_kmh or road_class(highway).speed_kmh,
        all(is_for_destinations(tags, side) for side in sides),
        any(hours),
        *hours,
        lanes_tagged=lanes[0] > 0,
        speed_tagged=speed_kmh is not None,
        turn_lanes=(turns[0], turns[1], 0, 0) if one_way else (turns[0], turns[1], turns[2], turns[3]),
        ref=";".join(" ".join(ref.split()) for ref in tags.get("ref", "").split(";") if ref.strip()),
        bridge=any(value != "no" for value in values(tags, "bridge")) or says(tags, "layer", *"12345"),
        tram=tram,
    )


def name_of(tags: Tags) -> str:
    return next((name for key in ("name", "name:en", "ref") if (name := " ".join(tags.get(key, "").split()))), "")


def is_unreliable(tags: Tags) -> bool:
    """Whether no trip can count on a road, since it needs ice, low tide or a jeep, or its direction has a timetable."""
    return any(says(tags, key, "yes") for key in _PASSING) or _oneway(tags) == "reversible"


def barrier_access(tags: Tags) -> Access:
    """Who may drive past a node."""
    barriers = values(tags, "barrier")
    if not barriers:
        return Access.PUBLIC
    opens = all(barrier in _OPEN_BARRIERS for barrier in barriers)
    stated = access_of(tags)
    if stated is None:
        return Access.NONE if not opens else Access.PRIVATE if says(tags, "locked", "yes") else Access.PUBLIC
    return stated


def is_signal(tags: Tags) -> bool:
    """Whether a node is a traffic light that shares out green time."""
    return says(tags, "highway", "traffic_signals") and not says(tags, "traffic_signals", *_IDLE, *_FOR_PEOPLE)


def is_push_button(tags: Tags) -> bool:
    """Whether a light may be there for a crossing alone."""
    on_demand = says(tags, "button_operated", "yes") or says(tags, "crossing_ref", "pelican", "puffin", "toucan")
    return on_demand and "traffic_signals" not in tags


def is_for_destinations(tags: Tags, side: str = "") -> bool:
    return {word for word in access_words(tags, side) if ACCESS[word] == Access.PUBLIC} == {"destination"}


def _split(lanes: int, one_way: bool) -> tuple[int, int, int]:
    each_way = (lanes + 1) // 2
    return (lanes, lanes, 0) if one_way else (lanes, each_way, each_way)


def _oneway(tags: Tags) -> str | None:
    for key in ONEWAY_KEYS:
        known = {ONEWAY[value] for value in values(tags, key) if value in ONEWAY}
        if known:
            return known.pop() if len(known) == 1 else "both"
    return None


def _speed_kmh(tags: Tags, sides: list[str]) -> float | None:
    general = values(tags, "maxspeed") or values(tags, "zone:maxspeed")
    stated = [value for side in sides for value in values(tags, f"maxspeed{side}") or general]
    return min((speed for value in stated if 3 <= (speed := _one_speed_kmh(value)) <= 200), default=None)


def _one_speed_kmh(value: str) -> float:
    """0 for values that name no figure, such as `none`, `signals` and `TW:urban`."""
    if match := re.fullmatch(r"(?:\w\w:(?:zone:?)?)?(\d{1,3}(?:[.,]\d{1,3})?) *([a-z/]*)", value):
        return float(match[1].replace(",", ".")) * _KMH_PER_UNIT.get(match[2], 0)
    return _SPEED_WORDS.get(value.rpartition(":")[2], 0)

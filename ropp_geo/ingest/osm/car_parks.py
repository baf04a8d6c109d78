"""Which of OSM's car parks visitors may use, and how many cars each holds."""

import re
from typing import Any, NamedTuple

import shapely

from ropp_geo.ingest.osm.data import Tags
from ropp_geo.ingest.osm.landmarks import Shape
from ropp_geo.report import log

LEAST_SPACES = 20  # a smaller car park counts as kerb
M2_PER_SPACE = 28  # with its share of the aisles
_M2_PER_BAY = 14  # beside a street, which is its aisle
_LEVELS = {"multi-storey": 4, "underground": 2}  # where untagged
_SPACES_PER_LEVEL = 50  # of a car park that has no outline
_MOST_SPACES = 50_000
_VENUES_OWN_M = 150  # a car park for customers that lies this near the venue is taken to be the venue's
_OPEN = {"yes", "public", "permissive", "designated", "destination", "visitors", "unknown", "fee"}
_CUSTOMERS = {"customers", "customer"}
_HOUSEHOLD = {"garage", "garages", "garage_boxes", "carport", "carports", "sheds", "depot"}
_ROADSIDE = {"street_side", "lane", "on_kerb", "half_on_kerb", "shoulder", "layby"}
_GARAGES = ("underground", "multi-storey")
_OWNERS = ("hospital", "fire_station", "institution", "campus")  # kinds of landmark that keep their car parks
_BESIDE_M = 30  # of an owner that is mapped without its grounds
_ONE_GARAGE_M = 80  # between an entrance and the rest of its garage; thrice that where they have one name
# Words that give a car park away where its owner's grounds are not mapped. "Hospital Road" is only an address.
_RESERVED = re.compile(
    r"\b(staff|employees?|patients?|hospitals?|medical cent(er|re)|clinic|school|h[oô]pital|ospedale)\b"
    r"(?! (road|rd|street|st|lane|ln|avenue|ave|drive|dr|way|hill|square)\b)"
    r"|klinik(um)?\b|krankenhaus\b|mitarbeiter|(醫院|医院|病院|國小|國中|員工)(?![路街前])",
    re.IGNORECASE,
)


class CarPark(NamedTuple):
    name: str
    flat: Any  # on the area's plane
    spaces: int
    entrances: Any  # those that are mapped, as one geometry
    open: bool  # to the event's visitors


def car_parks(shapes: list[Shape], venues: list[Shape], outline: Any) -> list[CarPark]:
    """Those that touch the area's `outline`, open or shut, each once and the nearest to a venue first."""
    grounds = shapely.GeometryCollection([venue.flat for venue in venues])
    doors = [shape for shape in shapes if shape.kind == "entrance"]
    entrances = shapely.union_all([door.flat for door in doors])
    mapped = [shape for shape in shapes if shape.kind == "car_park" and shape.flat.intersects(outline)]
    if broken := sum(not (shape.whole or shape.flat.area or "capacity" in shape.tags) for shape in mapped):
        log.info("The file lacks most of the outline of %d car parks, so their size is a guess.", broken)
    mapped = _once_each(mapped)
    mapped += _garages([door for door in doors if door.flat.intersects(outline)], mapped)
    owners = [shape for shape in shapes if shape.kind in _OWNERS and not _is_host(shape, grounds)]
    tree, found = shapely.STRtree([owner.flat for owner in owners]), []
    for shape in sorted(mapped, key=lambda shape: round(shape.flat.centroid.distance(grounds))):
        spaces, tags = _spaces(shape.tags, shape.flat.area), shape.tags
        if spaces < LEAST_SPACES or tags.get("parking") in _HOUSEHOLD:
            continue
        beside_venue = shape.flat.distance(grounds) <= _VENUES_OWN_M
        near = [owners[row] for row in tree.query(shape.flat, "dwithin", _BESIDE_M)]
        is_open = _admits(tags, beside_venue) and not _is_reserved(shape, near, venues)
        reach = shape.flat.buffer(5 if shape.flat.area else 50)
        found.append(CarPark(shape.name, shape.flat, spaces, entrances.intersection(reach), is_open))
    return found


def _once_each(shapes: list[Shape]) -> list[Shape]:
    """A car park is often mapped twice: as a point in its outline, or as a relation and its outer way."""
    shapes = sorted(shapes, key=lambda shape: -shape.flat.area)
    tree, kept = shapely.STRtree([shape.flat for shape in shapes]), dict[int, Shape]()
    for row, shape in enumerate(shapes):
        for other in sorted(tree.query(shape.flat.point_on_surface(), "intersects").tolist()):
            both = {shape.tags.get("parking"), shapes[other].tags.get("parking")} - {None}
            if other in kept and not ("underground" in both and len(both) > 1):
                whole = kept[other]
                if _is_same(shape, whole):
                    kept[other] = whole._replace(tags={**shape.tags, **whole.tags})
                elif _admits(shape.tags) != _admits(whole.tags):  # bays for staff, or for visitors
                    kept[row] = shape
                    if shape.flat.area and (rest := whole.flat.difference(shape.flat)).area:
                        kept[other] = whole._replace(flat=rest)
                break
        else:
            kept[row] = shape
    return list(kept.values())


def _is_same(inner: Shape, outer: Shape) -> bool:
    """Whether a car park within another describes all of it, rather than a few of its bays."""
    shuts = _admits(outer.tags) and not _admits(inner.tags)
    if inner.flat.area:
        return bool(inner.flat.area > outer.flat.area * (0.9 if shuts else 0.5))
    if inner.name and outer.name:
        return inner.name == outer.name
    if stated := _count(inner.tags, "capacity"):
        return stated >= _spaces(outer.tags, outer.flat.area) / (2 if shuts else 4)
    return not shuts


def _garages(doors: list[Shape], parks: list[Shape]) -> list[Shape]:
    """The garages that are mapped only by their entrances. One with no size, name or access is some building's own."""
    garages: list[Shape] = []
    for door in doors:
        tags = door.tags
        described = tags.get("parking") in _GARAGES and (door.name or tags.get("fee") == "yes" or "access" in tags)
        if not (described or _count(tags, "capacity")) or any(_leads_to(door, park) for park in parks):
            continue
        row = next((row for row, garage in enumerate(garages) if _leads_to(door, garage)), None)
        if row is None:
            garages.append(door)
        else:
            garages[row] = Shape(door.kind, {**tags, **garages[row].tags}, garages[row].flat.union(door.flat))
    return garages


def _leads_to(door: Shape, park: Shape) -> bool:
    gap_m = float(door.flat.distance(park.flat))
    if door.name and door.name == park.name:
        return gap_m <= 3 * _ONE_GARAGE_M
    kind, its_kind = door.tags.get("parking"), park.tags.get("parking")
    if kind == "underground" and its_kind not in (*_GARAGES, None):
        return False
    named_apart = door.name and park.name
    return gap_m <= (_ONE_GARAGE_M if not named_apart and (kind == its_kind or not park.flat.area) else 5)


def _is_host(owner: Shape, grounds: Any) -> bool:
    """Whether the event is the owner's own, as at a university's stadium."""
    return bool(owner.flat.distance(grounds) <= (_VENUES_OWN_M if owner.kind == "campus" else 0))


def _is_reserved(park: Shape, owners: list[Shape], venues: list[Shape]) -> bool:
    """Whether it serves a hospital, a school or the like. Mappers give those `access=yes`, since anyone may visit."""
    words = " ".join(park.tags.get(key, "") for key in ("name", "operator"))
    if (word := _RESERVED.search(words)) and not any(word[0].lower() in venue.name.lower() for venue in venues):
        return True
    public = park.tags.get("fee") == "yes" or park.tags.get("access") in ("yes", "public")
    for owner in owners:
        if owner.flat.area and owner.flat.intersects(park.flat.point_on_surface()):
            return True
        has_grounds = owner.flat.area and "building" not in owner.tags
        if not (has_grounds or public) and owner.tags.get("amenity") in ("hospital", "school"):
            return True
    return False


def _admits(tags: Tags, beside_venue: bool = True) -> bool:
    """Whether its tags let a visitor's car in."""
    if tags.get("disused") == "yes" or (_count(tags, "capacity:disabled") or -1) == _count(tags, "capacity"):
        return False
    for mode in ("motorcar", "motor_vehicle", "vehicle", "access"):
        if mode in tags:
            stated = {value.strip() for value in tags[mode].lower().split(";")}
            return bool(stated & _OPEN or (beside_venue and stated & _CUSTOMERS))
    return not any(tags.get(mode) == "designated" for mode in ("hgv", "bus", "tourist_bus", "coach", "motorcycle"))


def _spaces(tags: Tags, area_m2: float) -> int:
    for key in ("capacity:motorcar", "capacity:car", "capacity"):
        if (stated := _count(tags, key)) is not None and stated <= _MOST_SPACES:
            return stated
    kind = tags.get("parking") or ("multi-storey" if tags.get("building") == "parking" else "surface")
    keys = {"underground": ["building:levels:underground"], "surface": [], "rooftop": []}.get(kind, ["building:levels"])
    if "parking" not in tags and "building" in tags:
        keys = ["building:levels"]
    levels = next(filter(None, (_count(tags, key) for key in ("parking:levels", *keys))), _LEVELS.get(kind, 1))
    per_level = area_m2 / (_M2_PER_BAY if kind in _ROADSIDE else M2_PER_SPACE) if area_m2 else _SPACES_PER_LEVEL
    return min(round(per_level * min(levels, 15)), _MOST_SPACES)


def _count(tags: Tags, key: str) -> int | None:
    """The first whole number in a value such as "1,200", "~80" or "40-50"."""
    found = re.search(r"\d{1,3}(?:[,. ']\d{3})(?!\d)|\d{1,9}", tags.get(key, ""), re.ASCII)
    return int(re.sub(r"\D", "", found[0])) if found else None

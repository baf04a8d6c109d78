"""The values of OSM's tags, and the words for access and direction."""

from enum import IntEnum

from ropp_geo.ingest.osm.data import Tags


class Access(IntEnum):
    PUBLIC = 0
    SERVICE = 1  # open to visitors, but no public street
    PRIVATE = 2
    NONE = 3


SIDES = ("", ":forward", ":backward")
MODES = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific one wins
ONEWAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
ACCESS = {
    **dict.fromkeys(("yes", "true", "1", "public", "permissive", "designated", "destination"), Access.PUBLIC),
    **dict.fromkeys(("discouraged", "official"), Access.PUBLIC),
    **dict.fromkeys(("customers", "customer", "visitors"), Access.SERVICE),
    **dict.fromkeys(("private", "permit", "residents", "delivery", "restricted", "employees"), Access.PRIVATE),
    **dict.fromkeys(("no", "false", "0", "agricultural", "forestry", "emergency", "military"), Access.NONE),
    **dict.fromkeys(("bus", "psv", "taxi", "foot", "bicycle"), Access.NONE),
}
ONEWAY = {
    **dict.fromkeys(("yes", "true", "1", "y", "forward"), "forward"),
    **dict.fromkeys(("-1", "reverse", "backward"), "backward"),
    **dict.fromkeys(("no", "false", "0", "n"), "both"),
    "alternating": "alternating",
    "reversible": "reversible",
}


def values(tags: Tags, key: str) -> list[str]:
    text = tags.get(key)
    return [value for part in text.lower().split(";") if (value := part.strip())] if text else []


def says(tags: Tags, key: str, *wanted: str) -> bool:
    return key in tags and any(value in wanted for value in values(tags, key))


def access_words(tags: Tags, side: str) -> list[str]:
    """The known values of the most specific access tag that has any."""
    for mode in MODES:
        for key in (mode + side, mode):
            if key in tags and (known := [value for value in values(tags, key) if value in ACCESS]):
                return known
    return []


def access_of(tags: Tags, side: str = "") -> Access | None:
    return min((ACCESS[word] for word in access_words(tags, side)), default=None)

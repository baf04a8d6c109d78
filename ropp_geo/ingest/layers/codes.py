"""What the codes in cities' centreline layers mean, where that is certain. Every word here is in lower case."""

import re
import unicodedata
from collections.abc import Set

from ropp_geo.ingest.layers.attributes import key_of
from ropp_geo.model.roads import ROAD_CLASSES

# Besides these, a direction may be "no" (a flag that says not one-way), a point of the compass, or OSM's own word.
DIRECTIONS = ("forward", "backward", "both", "one_way", "closed")
COMPASS = {"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315}

_LINE = "(the)?(digiti[sz]\\w+|line|geometry|(digitalisierungs|geometrie)richtung)(direction)?"
_DIRECTION_WORDS = {
    "forward": "ft|fromto|ab|atob|forwards?|fwd|with|along|positive|(in|same)direction|(sens)?direct|heen|順向|正向|"
    f"(with|in|along|following|mit)?{_LINE}",
    "backward": "tf|tofrom|ba|btoa|backwards?|bwd|reversed?|against|negative|(in)?opposite(direction)?|(sens)?inverse|"
    f"terug|逆向|反向|(against|opposite(to)?|gegen){_LINE}",
    "both": "b|tw|both(ways?|directions?)?|(two|2)way\\w*|bi(directional)?|notoneway|doublesens|doblesentido|"
    "doppiosenso|beide(richtungen)?|雙向|双向",
    "one_way": "ow|sensunique|sentidounico|sensounico|einbahn(strasse)?|單行道?|單向|单行道?|单向",
    "closed": "nv|nonvehicular|closed|neither|notraffic|sansobjet",
    "reversible": "reversible",
    "alternating": "alternating",
}
_YES = ("yes", "y", "true", "1", "ja", "j", "oui", "si", "是")
_NO = ("no", "n", "false", "0", "none", "nein", "nee", "non", "否")

_NOT_BUILT = "proposed|planned|future|unbuilt|not built|paper|vacated|abandoned|closed|removed|construction|en projet"
_NOT_FOR_CARS = (
    "stair\\w*|steps?|foot\\w*|path(way)?s?|trails?|walk(way)?s?|sidewalk|boardwalk|crosswalk|pedestrian\\w*|"
    "cycle\\w*|bike\\w*|bicycle|greenway|bridle\\w*|tracks?|rail\\w*|tram\\w*|subway|ferry|river|creek|stream|canal|"
    "shoreline|boundary|busway|transitway|bus (only|guideway)|platform|elevator|raceway|runway|non vehicular|"
    "escalier|sentier|cyclable|treppe|(fuss|geh|rad)weg|voetpad|fietspad|escaleras?|peatonal|"
    "\\w*(人行|步道|階梯|自行車|鐵路)\\w*"
)
_CLASS_WORDS = {  # the first that fits
    "service": "service|alley\\w*|laneway|driveway|parking|private",
    "trunk_link": "ramps?|slip road|bretelle",
    "motorway": "freeways?|interstate|motorway|autobahn|autoroute|國道",
    "trunk": "expressways?|trunk|快速道路",
    "primary": "(principal|major) arterial|primary|a road|省道",
    "secondary": "arterial|secondary|b road|major (road|street)|^major$|縣道",
    "tertiary": "collector|distributor|tertiary|鄉道",
    "residential": "residential|neighbou?rhood",
    "unclassified": "local|minor|unclassified|市區道路",
}
_PLAIN_ROADS = {"highway": "primary", "street": "unclassified", "city street": "unclassified", "unknown": "road"}
_CLASS_NUMBERS = {  # by the field's name
    "fsystem": dict(
        zip("1234567", ("motorway", "trunk", "primary", "secondary", *["tertiary"] * 2, "road"), strict=True)
    ),
    "mtfcc": {
        **{"s1100": "trunk", "s1200": "primary", "s1400": "unclassified", "s1630": "trunk_link", "s1640": "tertiary"},
        **dict.fromkeys(("s1730", "s1740", "s1750", "s1780"), "service"),
        **dict.fromkeys(("s1500", "s1710", "s1720", "s1810", "s1820", "s1830"), "closed"),
    },
}
_SUFFIXES = "st rd av ave avenue blvd boulevard dr drive ct court ln pl place cir circle ter terrace cres crescent"
SUFFIXES = tuple(_SUFFIXES.split())


def plain_key(text: str) -> str:
    """Letters and digits alone, without accents."""
    return key_of(_unaccented(text))


def direction_codes(field: str, words: Set[str], *, flags: bool) -> dict[str, str]:
    """The direction for each of a field's words that has a certain one. With `flags`, yes may mean one-way."""
    key = plain_key(field)
    codes = {word: meaning for word in words if (meaning := _direction(word))}
    if flags:
        yes, no = ("both", "one_way") if "twoway" in key else ("one_way", "no")
        codes |= dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if words <= {"0", "1", "-1"} and ("-1" in words or words == {"0"}) and "twoway" not in key:
        codes |= {"1": "forward", "0": "both"}
    # Both, from and to. Without a B, T and F could be true and false, unless the field is named for a direction.
    if "b" in words or (words <= {"f", "t"} and re.search("dirtravel|oneway.*dir", key)):
        codes |= {"f": "forward", "t": "backward"}
    if words & {"ft", "tf"}:  # in Esri's code N is not "no" but "neither way"
        codes.pop("n", None)
    if key == "trafdir" and "a" in words:  # New York's with, against, two-way and pedestrian
        codes |= {"w": "forward", "a": "backward", "t": "both", "p": "closed"}
    elif key.startswith("rijricht") and "h" in words:  # the Dutch heen and terug
        codes |= {"h": "forward", "t": "backward"}
    elif (words & (COMPASS.keys() - {"n"}) or (words == {"n"} and "dir" in key)) and "y" not in words:
        codes["n"] = "n"
    return {word: codes[word] for word in words if word in codes}


def _direction(word: str) -> str | None:
    if word == "-1":
        return "backward"
    key = plain_key(word)
    rest = re.sub("^(one|1)way", "", key)
    if key and not rest:
        return "one_way"
    point = re.sub("b(ound)?$", "", re.sub("(n)orth|(s)outh|(e)ast|(w)est", lambda found: found[0][0], rest))
    if point in COMPASS and word != "n":
        return point
    return next((meaning for meaning, spelt in _DIRECTION_WORDS.items() if re.fullmatch(spelt, rest)), None)


def class_codes(field: str, words: Set[str]) -> dict[str, str]:
    """OSM's road class, or "closed", for each of a field's words that has a certain one."""
    numbers = _CLASS_NUMBERS.get(plain_key(field), {})
    codes = {word: meaning for word in words if (meaning := numbers.get(word) or _road_class(word))}
    if plain_key(field) in ("highway", "fclass") and words & ROAD_CLASSES.keys():  # OSM's list of roads is complete
        codes |= {
            word: "closed" for word in words if re.fullmatch("[a-z_]+", word) and ("_" in word or word not in codes)
        }
        codes |= {word: word for word in words & ROAD_CLASSES.keys()}
    return codes


def is_not_built(word: str) -> bool:
    """Whether a street's status says that it is not there to drive on."""
    return _has(_NOT_BUILT, word)


def are_suffixes(words: Set[str]) -> bool:
    """Whether the words are the last of streets' names, where a Trail or a Walk may well be a road."""
    return any(key_of(word) in SUFFIXES for word in words)


def _road_class(word: str) -> str | None:
    spelt = re.sub(r"[\s-]+", "_", word.partition(";")[0])
    if spelt in ROAD_CLASSES:
        return spelt
    if is_not_built(word):
        return "closed"
    road = next((name for name, pattern in _CLASS_WORDS.items() if _has(pattern, word)), _PLAIN_ROADS.get(word))
    if _has(_NOT_FOR_CARS, word):
        return None if road else "closed"  # a "local street with bike lane" and a "minor trail" are left to the user
    return road


def _has(pattern: str, word: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", re.sub(r"[\W_]+", " ", _unaccented(word))))


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))

"""What OSM's tags forbid or allow at some hours only, as the rules of `model.hours`."""

import re
from collections.abc import Iterator

from ropp_geo.ingest.osm.data import Tags
from ropp_geo.ingest.osm.tag_values import ACCESS, MODES, ONEWAY, ONEWAY_KEYS, SIDES, Access, access_of, says, values
from ropp_geo.model.hours import Timed, format_timed, parse_timed

TIMED_KEYS = (
    *("opening_hours", "seasonal", "ford"),
    *(f"{mode}{side}:conditional" for mode in MODES for side in SIDES),
    *(f"{key}:conditional" for key in ONEWAY_KEYS),
)
_TIMED = frozenset(TIMED_KEYS)
_FOR_LARGE_VEHICLES = re.compile(r"(weight|weightrating|length|width|height|axleload)\s*>|\b(hgv|hazmat|trailer)\b")


def hours_of(tags: Tags, open_sides: list[str]) -> tuple[str, str]:
    """The rules of a way or a gate for its two directions. A one-way road's direction of travel comes first."""
    if _TIMED.isdisjoint(tags):
        return "", ""
    texts = []
    for side in (":backward", ":forward") if open_sides == [":backward"] else (":forward", ":backward"):
        is_open, rules = side in open_sides, list(_direction_rules(tags, side))
        if is_open or any(rule.value == "yes" for rule in rules):
            # Access that is granted at some hours does not open a one-way road the other way.
            rules += [rule for rule in (*_access_rules(tags, side), *_closures(tags)) if is_open or rule.value != "yes"]
        while rules and rules[0].value == ("yes" if is_open else "no"):
            del rules[0]
        texts.append(format_timed(rules))
    return texts[0], texts[1]


def opens_at_times(tags: Tags) -> bool:
    """Whether a way that is shut to the public lets cars in at some hours."""
    return any(rule.value != "no" for side in SIDES[1:] for rule in _access_rules(tags, side))


def turn_rules(tags: Tags) -> list[Timed]:
    """A restriction's rules for private cars: "no", "only" or "none". One that holds at all hours has no `when`."""
    if says(tags, "except", *MODES):
        return []
    rules: list[Timed] = []
    for key in (*(f"restriction:{mode}" for mode in MODES), "restriction"):
        plain = [Timed(value, _older_hours(tags)) for value in values(tags, key)[:1]]
        rules[:0] = [*plain, *_conditions(tags, key)]
        if plain:
            break
    kinds = (Timed(value.partition("_")[0], when) for value, when in rules if not value.endswith("_on_red"))
    return [rule for rule in kinds if rule.value in ("no", "only") or (rule.value == "none" and rule.when)]


def _conditions(tags: Tags, key: str) -> list[Timed]:
    rules = parse_timed(tags.get(f"{key}:conditional", "").replace("\n", " "))
    return [Timed(value.lower(), when) for value, when in rules if when and not _FOR_LARGE_VEHICLES.search(when)]


def _direction_rules(tags: Tags, side: str) -> Iterator[Timed]:
    for key in reversed(ONEWAY_KEYS):
        for value, when in _conditions(tags, key):
            if value in ONEWAY:
                yield Timed("yes" if ONEWAY[value] in (side[1:], "both", "alternating") else "no", when)


def _access_rules(tags: Tags, side: str) -> list[Timed]:
    """The most specific rule comes last. A plain tag overrules the conditions of any more general one."""
    rules: list[Timed] = []
    for key in (mode + each for mode in MODES for each in (side, "")):
        rules[:0] = [Timed(word, when) for value, when in _conditions(tags, key) if (word := _access_word(value))]
        if any(value in ACCESS for value in values(tags, key)):
            break
    return rules


def _access_word(value: str) -> str:
    tags = {"access": value}
    if (access := access_of(tags)) is None:
        return ""
    if access > Access.SERVICE:
        return "no"
    return "destination" if access == Access.SERVICE or says(tags, "access", "destination") else "yes"


def _closures(tags: Tags) -> Iterator[Timed]:
    if (hours := _plain(tags.get("opening_hours", ""))) not in ("", "24/7"):
        yield Timed("only", hours)
    if (seasons := _plain(", ".join(values(tags, "seasonal")))) not in ("", "no"):
        yield Timed("only", "in season" if seasons == "yes" else seasons)
    if says(tags, "ford", "yes"):
        yield Timed("no", "high water")


def _older_hours(tags: Tags) -> str:
    """`day_on`, `hour_on` and their `_off`, which came before `:conditional`."""
    days = "-".join(tags[key][:2].title() for key in ("day_on", "day_off") if key in tags)
    starts, stops = (
        [re.sub(r"^(\d+:\d\d):00$", r"\1", time) for time in values(tags, f"hour_{end}")] for end in ("on", "off")
    )
    spans = map("-".join, zip(starts, stops, strict=True)) if len(starts) == len(stops) else starts
    return _plain(f"{days} {','.join(spans)}")


def _plain(when: str) -> str:
    """Without the signs that set rules apart."""
    return " ".join(re.sub(r"[()@]", " ", when).split()).strip("; ")

"""Rules that hold at some hours only, written as OSM writes them: `no @ (22:00-06:00); yes @ (Su)`.

In `hours_forward` and `hours_backward` each says whether cars may drive that way: `yes`, `no` or `destination`. In
`hours_turns` each names a turn as well: `no JUNCTION>STREET @ (Mo-Fr 16:00-18:00)`. Of the rules that hold, the last
one counts. `only @ (06:00-22:00)` shuts a street at all other hours, whatever the other rules say.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

# Values and hours have semicolons of their own. Hours end with their bracket, or where the next value begins.
_RULE = re.compile(r"([^@]+)(?:@([^@]*\)\s*(?:;|$)|[^@]*$|[^@]*;|))?")


class Timed(NamedTuple):
    value: str
    when: str  # in the grammar of OSM's `opening_hours`, or another condition such as `wet`


def parse_timed(text: str) -> list[Timed]:
    """The rules in a text. `when` is empty in one that has no condition."""
    return [
        Timed(value.strip(), " ".join(re.sub(r"[()]", " ", when).split()).strip("; "))
        for value, when in _RULE.findall(text.strip())
    ]


def format_timed(rules: Iterable[Timed]) -> str:
    """The inverse of `parse_timed`."""
    return "; ".join(f"{value} @ ({when})" for value, when in rules)


def is_well_formed(text: str, *, turns: bool) -> bool:
    """Whether each rule has a value that its column allows, and a condition."""
    value = r"(?i)(yes|no)\s+[^>]+>.+" if turns else r"(?i)yes|no|destination|only"
    rules = parse_timed(text)
    return len(rules) == text.count("@") and all(re.fullmatch(value, rule.value) and rule.when for rule in rules)

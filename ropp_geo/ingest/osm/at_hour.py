"""A network as it is at one hour, with the closures, directions and turn bans that hold then."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta
from typing import Any

import geopandas as gpd
import numpy as np

from ropp_geo.ingest.source import some
from ropp_geo.model import Network
from ropp_geo.model.columns import HOURS_COLUMNS, THROUGHOUT_MIN, format_banned_turns, parse_banned_turns, turn_round
from ropp_geo.model.hours import Timed, parse_timed
from ropp_geo.model.naming import street_name
from ropp_geo.report import log

SOON_MIN = 120  # the event's cars may still meet a rule that begins within this time
_MOST_NAMED = 20
_hour_is_known = ContextVar("hour_is_known", default=False)
_WORDS = {"no": "shut", "yes": "open", "destination": "no way through", "only": "open only"}


@contextmanager
def reading_for(ends: datetime | None) -> Iterator[None]:
    """While streets are read for an event that has its hour, no reader warns that timed rules go unapplied."""
    token = _hour_is_known.set(ends is not None)
    try:
        yield
    finally:
        _hour_is_known.reset(token)


def at_hour(network: Network, ends: datetime | None) -> Network:
    """The network with the rules applied that hold at `ends`, which is read as the time on the local clock.

    The result has no `hours_` columns, so keep the original for any other hour. With None, the network is returned as
    it is, and a warning names the rules.
    """
    if HOURS_COLUMNS[0] not in network.streets:
        return network
    streets = network.streets.copy()
    rows = np.flatnonzero(streets[list(HOURS_COLUMNS)].ne("").any(axis=1)).tolist()
    timed = {row: _Street(streets.loc[row]) for row in rows}
    if ends is None:
        message = "Rules for some hours only are not applied, unless the event file says when the event `ends`: %s."
        if not _hour_is_known.get():
            _tell(message, [words for street in timed.values() for words in street.described()])
        return network

    clock = _Clock(ends, streets.geometry.iloc[0].coords[0])
    turned = np.zeros(len(streets), np.bool_)
    applied, later = [], []
    for row, street in timed.items():
        now = street.state(clock, 0)
        turned[row] = _apply(streets, row, street, now, clock)
        if now != street.state(clock, None):
            applied += street.described()
        elif any(street.state(clock, minute) != now for minute in street.changes(clock) if minute <= SOON_MIN):
            later += street.described()
    unknown = [words for street in timed.values() for words in street.described(only=clock.unknown)]
    if applied:
        log.info("Applied the rules that hold at %s: %s.", f"{ends:%H:%M on %Y-%m-%d}", some(applied, _MOST_NAMED))
    _tell("Rules that begin within two hours of the event's end are not applied: %s.", later)
    _tell("Rules that no clock can decide are not applied. Check them, and close the street if need be: %s.", unknown)
    return network.with_streets(turn_round(streets, turned).drop(columns=list(HOURS_COLUMNS)))


def _tell(message: str, rules: list[str]) -> None:
    if rules:
        log.warning(message, some(rules, _MOST_NAMED))


class _Clock:
    """Conditions in the grammar of `opening_hours`, at minutes after the event's end."""

    def __init__(self, ends: datetime, lon_lat: tuple[float, ...]) -> None:
        self._ends, self._place = ends.replace(tzinfo=None), (lon_lat[1], lon_lat[0])
        self._spans: dict[str, list[tuple[float, float]]] = {}
        self.unknown: set[str] = set()

    def holds(self, when: str, minute: float | None) -> bool | None:
        """None if it cannot be told, or for no minute."""
        spans = self.spans(when)
        return None if minute is None or when in self.unknown else any(start <= minute < stop for start, stop in spans)

    def spans(self, when: str) -> list[tuple[float, float]]:
        """From and until which minutes a condition holds in the day ahead."""
        if when not in self._spans:
            self._spans[when] = self._read(when)
        return self._spans[when]

    def _read(self, when: str) -> list[tuple[float, float]]:
        import opening_hours as library  # large, and most networks have no use for it

        def minutes(time: datetime | None) -> float:
            return THROUGHOUT_MIN if time is None else (time.replace(tzinfo=None) - self._ends) / timedelta(minutes=1)

        # Finding the country and the time zone takes a while, and only holidays and the sun need them.
        place = self._place if re.search("PH|sunrise|sunset|dawn|dusk", when) else None
        try:
            hours: Any = library.OpeningHours(_with_minutes(when), coords=place)
            found = list(hours.intervals(self._ends, self._ends + timedelta(minutes=THROUGHOUT_MIN)))
        except library.ParserError:  # type: ignore[attr-defined]
            found = []
        # The library has no calendar of school holidays.
        if not found or "SH" in when or any(state == library.State.UNKNOWN for _, _, state, _ in found):
            self.unknown.add(when)
            return []
        return [(minutes(start), minutes(stop)) for start, stop, state, _ in found if state == library.State.OPEN]


def _with_minutes(when: str) -> str:
    """Mappers write `7-18` and `7.30-9`, which the grammar does not allow. After a month, such numbers are days."""
    if re.search(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|week|\[", when):
        return when
    return re.sub(r"(?<![\d:])(\d\d?)(?:\.(\d\d))?(?![\d:])", lambda time: f"{time[1]:0>2}:{time[2] or '00'}", when)


class _Street:
    """One street's rules."""

    def __init__(self, row: Any) -> None:
        self.name = row["name"] or f"{street_name('', row['highway'])} {row['street_id']}"
        self.forward, self.backward, self.turns = (parse_timed(row[column]) for column in HOURS_COLUMNS)
        self.two_way, self.banned = row["today"] == "two_way", parse_banned_turns(row["banned_turns"])

    def state(self, clock: _Clock, minute: float | None) -> tuple[str, str, str]:
        """Whether cars may drive forward and backward, and the banned turns. For no minute, as if it had no rules."""
        banned = set(self.banned)
        for value, when in self.turns:
            if clock.holds(when, minute):
                word, turn = value.split(maxsplit=1)
                (banned.update if word.lower() == "no" else banned.difference_update)(parse_banned_turns(turn))
        sides = ((self.forward, "yes"), (self.backward, "yes" if self.two_way else "no"))
        forward, backward = (_access(rules, usual, clock, minute) for rules, usual in sides)
        return forward, backward, format_banned_turns(banned)

    def changes(self, clock: _Clock) -> list[float]:
        """The minutes at which one of its rules begins or ends."""
        rules = (*self.forward, *self.backward, *self.turns)
        return sorted({minute for rule in rules for span in clock.spans(rule.when) for minute in span})

    def described(self, only: set[str] | None = None) -> list[str]:
        """Its rules in words, or those with one of some conditions."""
        words = []
        for rule in dict.fromkeys((*self.forward, *self.backward, *self.turns)):
            value = rule.value.split()[0].lower()
            if rule in self.turns:
                what = "a turn is banned" if value == "no" else "a turn is allowed"
            else:
                both = rule in self.forward and (rule in self.backward or not self.two_way)
                what = _WORDS[value] + " one way" * (not both)
            if only is None or rule.when in only:
                words.append(f"{self.name} ({what} {rule.when})")
        return words


def _access(rules: list[Timed], usual: str, clock: _Clock, minute: float | None) -> str:
    holding = [(value.lower(), clock.holds(when, minute)) for value, when in rules]
    if ("only", False) in holding:
        return "no"
    return next((value for value, holds in reversed(holding) if holds and value != "only"), usual)


def _apply(streets: gpd.GeoDataFrame, row: int, street: _Street, now: tuple[str, str, str], clock: _Clock) -> bool:
    """Put a street into a state, and say whether it must be turned round, as a one-way street runs with its line."""
    forward, backward, streets.loc[row, "banned_turns"] = now
    if "destination" in (forward, backward):
        streets["destination_only"] = streets.get("destination_only", False) | (streets.index == row)
    if forward == backward == "no":
        opens = (minute for minute in street.changes(clock) if street.state(clock, minute)[:2] != ("no", "no"))
        minute = min(next(opens, THROUGHOUT_MIN), THROUGHOUT_MIN)
        streets.loc[row, "closed_until_min"] = max(streets.loc[row, "closed_until_min"], minute)
        return False
    two_way, against = "no" not in (forward, backward), forward == "no"
    if two_way != street.two_way or against:
        streets.loc[row, "today"] = "two_way" if two_way else "one_way"
        if streets.loc[row, "rule"] != "closed":
            streets.loc[row, "rule"] = "two_way" if two_way else "backward" if against else "forward"
        if street.two_way:
            lanes = streets.loc[row, "lanes_backward" if against else "lanes_forward"]
            streets.loc[row, ["lanes", "lanes_was"]] = lanes
    return against

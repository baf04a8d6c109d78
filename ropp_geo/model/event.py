"""All that a planner knows or decides about an event, beside the streets and the trips."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from copy import copy
from datetime import UTC, date, datetime, time, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.model.conditions import Conditions, TrafficModel
from ropp_geo.model.crowd import crowd_of
from ropp_geo.model.event_forms import FORMS
from ropp_geo.model.event_keys import KEYS, LISTS, OBSERVED, TABLES
from ropp_geo.model.keys import Key, keys_of
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import KINDS

_LATEST_MIN = 720  # a clock time that is further off is more likely one before the end
_EXCLUSIVE = (
    ("vehicles", "trips"),
    ("vehicles", "attendance"),
    ("osm", "overpass_url"),
    ("osm", "network"),
    ("overpass_url", "network"),
)


class Event:
    """All that a planner knows or decides: the keys of `event.toml`, each as a keyword and as an attribute.

    A key that is not set reads as its default. `closure`, `street`, `car_park`, `measure`, `forbid`, `protect`,
    `shuttle` and `observed` are lists of dicts. An event does not change: `with_changes` makes another.

    Parameters
    ----------
    **keys
        Without their tables' names. None is the same as leaving one out.

    Examples
    --------
    >>> event = rg.Event(venue="60.1648,24.9490", vehicles=1800, closure=[{"street": "Kasarmikatu", "until": 30}])
    >>> event.officers, event.with_changes(officers=4).officers, "officers" in event.given
    (8, 4, False)
    """

    def __init__(self, **keys: Any) -> None:
        self._set(keys, Path.cwd(), EventSource())

    @classmethod
    def of_file(cls, keys: Mapping[str, Any], folder: Path, origin: EventSource) -> Event:
        event = cls.__new__(cls)
        event._set(keys, folder, origin)
        return event

    def _set(self, keys: Mapping[str, Any], folder: Path, origin: EventSource) -> None:
        vars(self).update(folder=folder, origin=origin, _given={})
        for name, value in keys.items():
            if name not in KEYS and name not in LISTS:
                raise self.fault(f"there is no key {name!r}.{nearest(name, [*KEYS, *LISTS])}", name)
            if name in KEYS and value is not None:
                self._given[name] = self._sound(KEYS[name], name, value, name)
        self._zone_the_end()
        for name in LISTS:
            if entries := keys.get(name):
                self._given[name] = self._entries(name, entries)
        for one, other in _EXCLUSIVE:
            if one in self._given and other in self._given:
                raise self.fault(f"give either {one} or {other}, not both.", other)
        crowd = crowd_of(self)
        try:
            vars(self)["conditions"] = Conditions(
                **self._own(Conditions),
                crowd=crowd,
                confirmed=frozenset(self._given.keys() & {"profile", "background"}),
                traffic=TrafficModel(**self._own(TrafficModel)),
            )
            vars(self)["limits"] = Limits(self.convert, **self._own(Limits))
        except InputError as error:
            raise self.fault(error.args[0], "") from None

    folder: Path  # that its paths are relative to
    origin: EventSource
    conditions: Conditions
    limits: Limits
    _given: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        if name not in KEYS and name not in LISTS:
            raise AttributeError(f"An event has no key {name!r}.{nearest(name, [*KEYS, *LISTS])}")
        if name in LISTS:
            return tuple(map(dict, self._given.get(name, ())))
        if name in self._given:
            return self._given[name]
        if name == "objective":
            return "distance" if self.algorithm != "exact" or self.core or not self.minutes else "clearance"
        if name == "convert":
            return "needed" if self.objective == "clearance" else "all"
        return copy(KEYS[name].default)

    def __setattr__(self, name: str, value: Any) -> None:
        raise InputError(f"An event does not change. Use `event = event.with_changes({name}=...)`.")

    @property
    def given(self) -> dict[str, Any]:
        """The keys that were set, as against those that are assumed."""
        return {name: getattr(self, name) for name in (*KEYS, *LISTS) if name in self._given}

    def with_changes(self, **keys: Any) -> Event:
        """A copy with these keys set. None takes a key back to its default, and `vehicles` or `trips` the other."""
        new = {name for name, value in keys.items() if value is not None}
        if "leave_minutes" in new and "leave" in self._given:
            keys = {"leave": None} | keys
        rivals = {other for pair in _EXCLUSIVE for one, other in (pair, pair[::-1]) if one in new}
        kept = {name: value for name, value in self._given.items() if name not in rivals}
        paths = {name: _relative(Path(keys[name]), self.folder) for name in new & _paths(keys)}
        return Event.of_file(kept | keys | paths, self.folder, self.origin.without(keys))

    def overridden(self, *, traffic: TrafficModel | None = None, **keywords: Any) -> Event:
        """With the keywords of a call, in which None changes nothing and `traffic` stands for all the constants."""
        if traffic is not None and not isinstance(traffic, TrafficModel):
            raise InputError(f"traffic is {traffic!r:.80}, but must be a TrafficModel.")
        own = (
            {}
            if traffic is None
            else dict.fromkeys(keys_of(traffic)) | Conditions(traffic=traffic).summary()["traffic"]
        )
        own |= {name: value for name, value in keywords.items() if value is not None}
        return self.with_changes(**own) if own else self

    def path(self, name: str) -> Path | None:
        """The file that a key names."""
        return Path(os.path.normpath(self.folder / self._given[name])) if name in self._given else None

    def moved_to(self, folder: PathLike) -> Event:
        """The same event, with its paths as a file in another folder would have them."""
        folder = Path(folder).resolve()
        if folder == self.folder:
            return self
        paths = {name: _relative(self.folder / self._given[name], folder) for name in _paths(self._given)}
        observed = [
            each | {"plan": _relative(self.folder / each["plan"], folder)} if "plan" in each else each
            for each in self.observed
        ]
        return Event.of_file(self._given | paths | {"observed": observed}, folder, self.origin)

    def minute(self, until: float | str) -> float:
        """Minutes from the end of the event, for a number of them or a time on the clock."""
        if not isinstance(until, str):
            return float(until)
        at = datetime.combine(self.ends.date(), time.fromisoformat(until), self.ends.tzinfo)
        at += timedelta(days=at.time() < self.ends.time())
        return (at.astimezone(UTC) - self.ends.astimezone(UTC)).total_seconds() / 60

    def fault(self, words: str, name: str, index: int | None = None, key: str = "") -> InputError:
        """An error about a key, or about one entry of a list, with its line if the event came from a file."""
        where = [self.origin.locate(name, index, key), "" if index is None else f"[[{name}]] {index + 1}"]
        prefix = ", ".join(filter(None, where))
        return InputError(f"{prefix}: {words}" if prefix else words[:1].upper() + words[1:])

    def summary(self) -> dict[str, Any]:
        """As a plan stores it: in the file's own shape with every default, and which keys were set."""
        tables: dict[str, Any] = {table: {} for table in TABLES} | {name: getattr(self, name) for name in LISTS}
        for name, key in KEYS.items():
            tables[key.table][name] = getattr(self, name)
        given = [f"{KEYS[name].table}.{name}" if name in KEYS else name for name in self.given]
        return anchored({"event": _plain(tables), "event_given": given}, self.folder)

    @classmethod
    def of_summary(cls, summary: Mapping[str, Any]) -> Event:
        """The event that a plan remembers. The keys of later releases are left out."""
        tables, keys = summary.get("event"), {}
        if isinstance(tables, Mapping):
            with suppress(TypeError, AttributeError):  # someone has edited the file
                for table, _, name in (each.rpartition(".") for each in summary.get("event_given") or ()):
                    keys[name] = (tables.get(table, {}) if table else tables).get(name)
        else:  # a plan of an earlier release, which knew only one profile
            keys = {name: summary.get(name) for name in ("leave_minutes", "background")}
            keys |= summary["traffic"] if isinstance(summary.get("traffic"), Mapping) else {}
            keys["profile"] = summary.get("profile", "sumo" if "leave_minutes" in summary else None)
            keys["objective"] = summary.get("objective_name") or None
        known = {name: value for name, value in keys.items() if name in KEYS or name in LISTS}
        return cls.of_file(known, tables.folder if isinstance(tables, _Tables) else Path.cwd(), EventSource())

    def _own(self, kind: type) -> dict[str, Any]:
        return {name: self._given[name] for name in keys_of(kind) if name in self._given}

    def _sound(self, key: Key, name: str, value: Any, *where: Any) -> Any:
        """The value in the form that is kept."""
        value = _frozen(value)
        demand = key.demand(value)
        if key.kind in FORMS:
            form, words = FORMS[key.kind]
            try:
                return form(value)
            except (ValueError, TypeError):
                demand = words
        if demand:
            if len(where) == 1 and not self.origin.locate(name, None, ""):
                name = f"--{name.replace('_', '-')}"  # it came as a flag or a keyword
            raise self.fault(f"{name} is {_plain(value)!r}, but must be {demand}.", *where)
        return bool(value) if key.kind is bool else value

    def _zone_the_end(self) -> None:
        zone, ends = None, self.ends
        if self.timezone:
            try:
                zone = ZoneInfo(self.timezone)
            except (LookupError, ValueError, OSError):
                raise self.fault(f"there is no timezone {self.timezone!r}. One is Asia/Taipei.", "timezone") from None
        if ends and zone:
            self._given["ends"] = ends.astimezone(zone) if ends.tzinfo else ends.replace(tzinfo=zone)
        elif ends and not ends.tzinfo:
            example = f"{ends.isoformat()}+08:00"
            raise self.fault(f"ends has no zone. Add the venue's offset, as in {example}, or set timezone.", "ends")

    def _entries(self, name: str, entries: Any) -> tuple[dict[str, Any], ...]:
        if not isinstance(entries, list | tuple) or not all(isinstance(each, Mapping) for each in entries):
            raise self.fault(f"{name} is a list of tables: head each with [[{name}]], in two brackets.", name)
        return tuple(self._entry(name, index, entry) for index, entry in enumerate(entries))

    def _entry(self, name: str, index: int, given: Mapping[str, Any]) -> dict[str, Any]:
        listing, kind = LISTS[name], KINDS.get(str(given.get("kind")))
        known = ("kind", *kind.keys) if kind and "kind" in listing.keys else tuple(listing.keys)
        entry = {}
        for key, value in given.items():
            if key not in known:
                raise self.fault(f"there is no key {key!r} here. It takes {', '.join(known)}.", name, index, key)
            if value is not None:
                entry[key] = self._sound(listing.keys[key], key, value, name, index, key)
        # What is forbidden may be named in part: all of a street, or every turn at a junction.
        needs = known if name == "measure" and kind else known[:2] if kind else listing.needs
        if missing := [key for key in needs if key not in entry]:
            raise self.fault(f"it needs {' and '.join(missing)}.", name, index)
        if name == "observed" and not entry.keys() & set(OBSERVED):
            raise self.fault(f"it needs a time: {' or '.join(OBSERVED)}.", name, index)
        if "street" in entry and ("from" in entry) != ("to" in entry):
            raise self.fault("give both from and to, or neither for the whole street.", name, index)
        if isinstance(until := entry.get("until"), str) and not self.ends:
            raise self.fault(f"until is {until}, on the clock, so [event] needs ends. Or give minutes.", name, index)
        if until is not None and not 0 < self.minute(until) <= _LATEST_MIN:
            hours = f"within {_LATEST_MIN // 60} hours after the event ends"
            raise self.fault(f"until is {until}, but must be {hours}.", name, index, "until")
        return entry

    def __eq__(self, other: object) -> bool:
        def meaning(event: Event) -> dict[str, Any]:
            return event._given | {name: event.path(name) for name in _paths(event._given)}

        return isinstance(other, Event) and meaning(self) == meaning(other)

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{name}={_plain(value)!r}' for name, value in self.given.items())})"


class _Tables(dict[str, Any]):
    """An event in a summary. Its paths are relative to a folder, which is no part of what is stored."""

    folder: Path


def anchored(summary: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The summary, with its event's paths taken to be relative to a folder."""
    if not isinstance(summary.get("event"), Mapping):
        return dict(summary)
    tables = _Tables(summary["event"])
    tables.folder = folder
    return {**summary, "event": tables}


class EventSource:
    """The file that an event was read from: its text, to keep its comments, and the line of each key."""

    def __init__(self, name: str = "", text: str = "", lines: Mapping[tuple[Any, ...], int] | None = None) -> None:
        self.name, self.text, self.lines = name, text, dict(lines or {})

    def without(self, names: Iterable[str]) -> EventSource:
        return EventSource(self.name, self.text, {key: line for key, line in self.lines.items() if key[0] not in names})

    def locate(self, name: str, index: int | None, key: str) -> str:
        line = (
            self.lines.get((name, index, key)) or self.lines.get((name, index, "")) or self.lines.get((name, None, ""))
        )
        return f"{self.name} line {line}" if line else "" if name else self.name


def nearest(name: str, names: Iterable[str]) -> str:
    close = get_close_matches(name.lower(), list(names), 3, 0.5)
    return f" Did you mean {' or '.join(close)}?" if close else ""


def _paths(keys: Mapping[str, Any]) -> set[str]:
    return {name for name, key in KEYS.items() if key.kind is Path and isinstance(keys.get(name), str | os.PathLike)}


def _relative(path: Path, folder: Path) -> str:
    """A file that shares no folder with the event is unlikely to be moved with it, and keeps its whole path."""
    path = path.parent.resolve() / path.name
    with suppress(ValueError):  # on another drive
        if Path(os.path.commonpath([path, folder])) != Path(path.anchor):
            return Path(os.path.relpath(path, folder)).as_posix()
    return path.as_posix()


def _frozen(value: Any) -> Any:
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(_frozen, value))
    return value.item() if isinstance(value, np.generic) else value


def _plain(value: Any) -> Any:
    """As JSON has it."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, tuple):
        return [*map(_plain, value)]
    return value.isoformat() if isinstance(value, date | time) else value

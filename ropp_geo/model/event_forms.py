"""The ways in which an event's paths, venues and times may be written, and the one form in which each is kept."""

import os
import re
from datetime import datetime, time
from numbers import Real
from pathlib import Path
from typing import Any

_CLOCK = re.compile(r"\s*(\d{1,2})[:：](\d\d)(?::\d\d)?\s*(?:([ap])\.?m\.?)?\s*", re.IGNORECASE)


def _as_text(value: Any) -> str:
    if isinstance(value, os.PathLike):
        return Path(value).as_posix()
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise ValueError
    return str(value)


def _as_venues(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, tuple) and len(value) in (2, 3) and all(isinstance(each, Real) for each in value[-2:]):
        return f"{value[-2]},{value[-1]}"
    if isinstance(value, tuple):
        return tuple(_as_text(_as_venues(each)) for each in value)
    return _as_text(value)


def _as_until(value: Any) -> float | str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return value  # type: ignore[return-value]
    if isinstance(value, str) and (found := _CLOCK.fullmatch(value)):
        hour = int(found[1]) % 12 + 12 * (found[3] in "pP") if found[3] else int(found[1])
        value = time(hour * (hour != 24), int(found[2]))
    return time.isoformat(value, "minutes")


def _as_moment(value: Any) -> datetime:
    if isinstance(value, str) and ":" not in value:
        raise ValueError
    return value if isinstance(value, datetime) else datetime.fromisoformat(value)


FORMS = {
    Path: (_as_text, "text in quotes"),
    list: (_as_venues, 'a point such as "22.9804,120.2063", a name, or a list of them'),
    dict: (lambda value: dict(**value), "a table such as { name = value }"),
    time: (_as_until, 'minutes, or a time such as "16:15"'),
    datetime: (_as_moment, "a date and a time, such as 2027-11-27T15:30:00-05:00"),
}

"""Sentences in the reader's language, lengths in their units, and times on their clock.

Code writes English through `tr`, whole sentences with named `{values}`. Inside `speaking`, the same calls give the
catalogue's translation. Outside it they give English and metres, which is what summaries and files store.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

CATALOGUES = Path(__file__).parents[1] / "locale"
FOOT_M, MILE_M = 0.3048, 1609.344
# These write into summaries and names, so their sentences reach a page as finished English.
_STORING = ("ropp_geo/traffic/", "ropp_geo/optimize/", "ropp_geo/ingest/", "ropp_geo/graph/", "ropp_geo/model/naming")
_METRES = re.compile(r"\b(\d[\d,]*(?:\.\d)?) (k?)m\b")
_SENTENCE_END = re.compile(r"(?<=\.) (?=\S)")


class Reader(NamedTuple):
    language: str = "en"
    units: str = "metric"
    ends: datetime | None = None  # minute 0, in the event's zone


_reader = ContextVar("reader", default=Reader())  # noqa: B039  (it is immutable)


def reader() -> Reader:
    return _reader.get()


@contextmanager
def speaking(event: Any) -> Iterator[None]:
    """Use the `language`, `units`, `ends` and `timezone` of an event. None stands for English, metres and no clock."""
    wanted = Reader()
    if event is not None:
        ends = event.ends.astimezone(ZoneInfo(event.timezone)) if event.ends and event.timezone else event.ends
        wanted = Reader(event.language, event.units, ends)
    token = _reader.set(wanted)
    try:
        yield
    finally:
        _reader.reset(token)


def tr(message: str, /, **values: Any) -> str:
    """A sentence in the reader's language, with its `{values}` filled in."""
    found = _catalogue().get(message)
    text: str = found.string if found else message
    return text.format(**values) if values else text


def N_(message: str) -> str:
    """Marks a sentence in a table for the catalogue. `tr` translates it where it is used."""
    return message


def ngettext(one: str, many: str, count: float, /, **values: Any) -> str:
    """As `tr`, in the form that suits `count`, which is rounded and fills `{count}`."""
    whole, found = round(count), _catalogue().get(one)
    text: str = found.string[_plural_rule(reader().language)(whole)] if found else one if whole == 1 else many
    return text.format(count=f"{whole:,}", **values)


def sentences(*parts: str | None) -> str:
    """One after another, with a space where the language has one."""
    return re.sub("(?<=[。！？]) ", "", " ".join(filter(None, parts)))


def in_words(items: Sequence[str]) -> str:
    """Such as "A, B and C"."""
    if len(items) < 2:
        return "".join(items)
    others, last = commas(items[:-1]), items[-1]
    if reader().language.startswith("zh"):  # which keeps a space between its own characters and figures or Latin ones
        others, last = re.sub(r"(?<=[0-9A-Za-z])$", " ", others), re.sub(r"^(?=[0-9A-Za-z])", " ", last)
    return tr("{others} and {last}", others=others, last=last)


def commas(items: Sequence[str]) -> str:
    # Translators: what stands between the items of a list.
    return tr(", ").join(items)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def distance(length_m: float) -> str:
    """A length as precise as an officer can use."""
    us = reader().units == "us"
    short, unit = (length_m / FOOT_M, "ft") if us else (length_m, "m")
    if short >= (1995 if us else 995):
        return f"{length_m / MILE_M:,.1f} mi" if us else f"{length_m / 1000:,.1f} km"
    return f"{round(short, -1) if short >= 10 else short:,.0f} {unit}"


def long_distance(length_m: float) -> str:
    """In kilometres or miles, however short."""
    count, unit = (length_m / MILE_M, "mi") if reader().units == "us" else (length_m / 1000, "km")
    return f"{count:.1f} {unit}" if count < 99.95 else f"{count:,.0f} {unit}"


def moment(minute: float) -> datetime | None:
    """So many minutes after the event ends. They are added in UTC, since the local clock may jump on the way."""
    ends = reader().ends
    return ends and (ends.astimezone(UTC) + timedelta(minutes=round(minute))).astimezone(ends.tzinfo)


def clock(minute: float) -> str:
    """Such as "16:15", with the date on another day and the zone round a change of summer time. Or "minute 45"."""
    ends, then = reader().ends, moment(minute)
    if ends is None or then is None:
        return tr("minute {minute}", minute=f"{minute:z.0f}".replace("-", "−"))
    shifted = {then.replace(fold=fold).utcoffset() for fold in (0, 1)} != {ends.utcoffset()}
    time = f"{then:%H:%M} {then.tzname()}" if shifted else f"{then:%H:%M}"
    return time if then.date() == ends.date() else tr("{time} on {date}", time=time, date=day(then, "MMMd"))


def day(when: datetime, skeleton: str = "yMMMEd") -> str:
    from babel.dates import format_skeleton

    language = reader().language.replace("-", "_")
    locale = "en_GB" if language == "en" and reader().units != "us" else language
    return str(format_skeleton(skeleton, when.date(), locale=locale))


def retold(text: str) -> str:
    """English that a summary or a name holds, in the reader's language and units as far as the catalogue knows it."""
    if reader().units == "us":
        text = _METRES.sub(lambda found: distance(float(found[1].replace(",", "")) * (1000 if found[2] else 1)), text)
    if reader().language == "en":
        return text
    for cut in _SENTENCE_END.finditer(text):
        first, rest = text[: cut.start()], text[cut.end() :]
        if (told := _retold_whole(first)) is not None:
            return sentences(told, retold(rest))
    if found := re.fullmatch(r"(.+)( \(-?[\d.]+, -?[\d.]+\))", text):  # a place with its position
        return retold(found[1]) + found[2]
    if (told := _retold_whole(text)) is not None:
        return told
    found = re.fullmatch(r"(.+)( \d+)", text)  # one of several that share a name
    return retold(found[1]) + found[2] if found else text


def script_words() -> dict[str, Any]:
    """The translations that the pages' scripts use, by their English."""
    return {
        english: message.string
        for english, message in _catalogue().items()
        if any(path.endswith(".js") for path, _ in message.locations)
    }


def _retold_whole(text: str) -> str | None:
    for pattern, translation in _stored(reader().language):
        if found := pattern.fullmatch(text):
            return translation.format(**{name: retold(value) for name, value in found.groupdict().items()})
    return None


@cache
def _stored(language: str) -> list[tuple[re.Pattern[str], str]]:
    """A pattern for each stored sentence, those with the most words of their own first."""
    found = []
    for message in _read(language).values():
        if any(path.startswith(_STORING) for path, _ in message.locations):
            forms = (message.id, message.string) if message.pluralizable else ([message.id], [message.string])
            for english in forms[0]:
                parts = re.split(r"\{(\w+)[^{}]*\}", english)
                pattern = "".join(f"(?P<{p}>.+?)" if i % 2 else re.escape(p) for i, p in enumerate(parts))
                translation = re.sub(r"\{(\w+)[^{}]*\}", r"{\1}", forms[1][-1])
                found.append((len("".join(parts[::2])), re.compile(pattern), translation))
    return [each[1:] for each in sorted(found, key=lambda each: -each[0]) if each[0]]


def _catalogue() -> dict[str, Any]:
    return {} if reader().language == "en" else _read(reader().language)


@cache
def _po(language: str) -> Any:
    """The translator's own file is read, so there is no compiled copy to go stale."""
    from babel.messages.pofile import read_po

    with (CATALOGUES / language.replace("-", "_") / "LC_MESSAGES/messages.po").open("rb") as file:
        return read_po(file)


@cache
def _read(language: str) -> dict[str, Any]:
    done = (each for each in _po(language) if each.id and each.string and all(each.string) and not each.fuzzy)
    return {each.id[0] if each.pluralizable else each.id: each for each in done}


@cache
def _plural_rule(language: str) -> Any:
    from gettext import c2py

    return c2py(_po(language).plural_expr)

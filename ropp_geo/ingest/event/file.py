"""Reading `event.toml`."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.event.statements import statements
from ropp_geo.ingest.source import decode, read_bytes
from ropp_geo.model.event import Event, EventSource, nearest
from ropp_geo.model.event_keys import KEYS, LISTS, TABLES
from ropp_geo.report import log

EVENT_FILE = "event.toml"
MAX_EVENT_MB = 1

_PATH_KEYS = "|".join(["plan", *(name for name, key in KEYS.items() if key.kind is Path)])
_PATH = re.compile(rf"""^([ \t]*(?:{_PATH_KEYS})[ \t]*=[ \t]*)("[^"\n]*"|'[^'\n]*')""", re.MULTILINE)
_CAUSES = {  # what a line that is not TOML may hold, and what to say of it
    r"=\s*\[?\s*[“”„‘’「]|[“”‘’」]\s*\]?\s*(#.*)?$": 'it has curly quotes. Type straight ones, as in "text"',
    r"[＝，［］＃\u3000]": "it has a full-width sign. Type = , [ ] # and spaces in half width",
    r"\xa0": "it has a non-breaking space. Type an ordinary one",
    r"=\s*\d{1,2}:\d\d\s*(#.*)?$": 'a time needs quotes, as in "16:15"',
    r"=\s*\d{4}-\d\d-\d\d": "write a date and time as 2027-11-27T15:30:00-05:00, with the seconds and the zone",
    r"=\s*-?\d+\.\d+\s*,": 'a point needs quotes, as in "22.9804,120.2063"',
    r"=\s*\d+[, ]\d": "write a number as 3000 or 7.5, with no comma or space",
    r"(?i:=\s*(true|false|yes|no)\b)": "write true or false, in small letters",
    r"\\": "a backslash needs single quotes round the text",
    r"""=\s*[^\s"'\[{#]""": 'text needs quotes, as in "text", and a number no unit',
}


def read_event(path: PathLike) -> Event:
    """Read an event file. Its paths are relative to it, and its places are looked up when it is planned.

    Parameters
    ----------
    path
        TOML, as `ropp-geo plan` writes it. Every key is optional.

    Returns
    -------
    Event
        It remembers the file's comments, for `write_event`.

    Raises
    ------
    InputError
        The file is not TOML, or has an unknown key or a value that cannot be used. The message gives the line.
    """
    is_empty = Path(path).is_file() and not Path(path).stat().st_size
    saved = "" if is_empty else decode(read_bytes(path, MAX_EVENT_MB), path)
    # In double quotes TOML would read the \t of data\tainan.osm as a tab.
    text = _PATH.sub(lambda found: found[1] + _with_slashes(found[2]), re.sub(r"\r\n?", "\n", saved))
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _not_toml(path, text, str(error)) from None
    lines: dict[tuple[Any, ...], int] = {}
    for each in statements(text):
        name, index = each.section
        places = [(name, index, key) if index is not None else (key, None, "") for key in each.values]
        for place in [(name, index, "")] if each.is_header else places:
            lines.setdefault(place, each.line)
    origin = EventSource(str(path), text.replace("\n", "\r\n") if "\r\n" in saved else text, lines)
    return Event.of_file(_keys(tables, origin), Path(path).parent.resolve(), origin)


def event_beside(plan_path: PathLike) -> dict[str, Any]:
    """What a plan would remember of the event file in its folder, if there is one."""
    path = Path(plan_path).with_name(EVENT_FILE)
    if not path.is_file():
        return {}
    log.info("%s has lost its event, as it does in a GIS. Taking that of %s.", plan_path, path)
    return read_event(path).summary()


def _with_slashes(quoted: str) -> str:
    share = "/" * quoted.startswith("\\\\", 1)  # \\server\folder
    return quoted[0] + share + re.sub(r"\\+", "/", quoted[1:])


def _not_toml(path: PathLike, text: str, error: str) -> InputError:
    lines = text.rstrip("\n").split("\n")
    number = min(int(found[1]) if (found := re.search(r"at line (\d+)", error)) else len(lines), len(lines))
    line, error = lines[number - 1].strip(" "), re.sub(r" \(at .*", "", error)
    cause = next((words for sign, words in _CAUSES.items() if re.search(sign, line)), error)
    if re.match("Cannot (overwrite|declare)", error):
        cause = "that is there twice. Keep one, or for a list such as [[closure]], use two brackets"
    return InputError(f"{path} line {number} cannot be read: {cause}.\n  {line[:200]}")


def _keys(tables: dict[str, Any], origin: EventSource) -> dict[str, Any]:
    """Without their tables, once each is seen to be in its own."""

    def refuse(name: str, words: str) -> InputError:
        return InputError(f"{origin.locate(name, None, '') or origin.locate(name, 0, '') or origin.name}: {words}")

    keys = {name: entries for name, entries in tables.items() if name in LISTS}
    for table, inside in tables.items():
        if table in KEYS and table not in LISTS:
            raise refuse(table, f"{table} belongs under [{KEYS[table].table}].")
        if table not in LISTS and table not in TABLES:
            raise refuse(table, f"there is no table [{table}].{nearest(table, [*TABLES, *LISTS, *KEYS])}")
        if table in TABLES and not isinstance(inside, dict):
            raise refuse(table, f"there is only one [{table}]: head it so, in single brackets.")
        for name, value in inside.items() if table in TABLES else ():
            if name in KEYS and KEYS[name].table != table:
                raise refuse(name, f"{name} belongs under [{KEYS[name].table}], not [{table}].")
            if name not in KEYS:
                raise refuse(name, f"[{table}] has no key {name!r}.{nearest(name, KEYS)}")
            keys[name] = value
    return keys

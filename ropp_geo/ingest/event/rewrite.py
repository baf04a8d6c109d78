"""Writing `event.toml`: every key with its comment, and whatever the planner wrote in the file that it came from."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import tomlkit

from ropp_geo.files import PathLike, write_text
from ropp_geo.ingest.event.statements import Section, Statement, statements
from ropp_geo.model.event import Event
from ropp_geo.model.event_keys import KEYS, LISTS, TABLES

_OPENING = """# An event, for `ropp-geo plan event.toml -o DIR`. Paths are relative to this file.
# A key behind a # is not set, and shows what is assumed or an example. Take the # away to set it.
"""
_COMMENT_COLUMN = 34


def write_event(event: Event, path: PathLike) -> None:
    """Write an event file with a comment on every key. Those that are not set are commented out.

    Parameters
    ----------
    event
        If it was read from a file, that file's comments are kept. Its paths are made relative to the new one.
    path
        A file that is there is replaced whole, or not at all.

    Raises
    ------
    ServiceError
        The file cannot be written.
    """
    write_text(path, event_text(event.moved_to(Path(path).parent)))


def event_text(event: Event) -> str:
    """The file for the event's own folder."""
    sections: dict[Section, list[Statement]] = defaultdict(list)
    for each in statements(event.origin.text.replace("\r\n", "\n") or _OPENING):
        sections[each.section].append(each)
    wanted = _entries_by_section(event, sections)
    blocks = [_rewritten(sections.pop(("", None), []), None)]
    for section in dict.fromkeys([*sections, *((table, None) for table in TABLES), *wanted]):
        name, old = section[0], sections.get(section, [])
        if name in TABLES:
            blocks.append(_table(event, name, old))
        else:
            blocks.append(_rewritten(old or statements(f"[[{name}]]"), wanted.get(section)))
        if not old:
            blocks[-1].insert(0, "")
    text = "\n".join(line for block in blocks for line in block).strip("\n") + "\n"
    for name, listing in LISTS.items():
        if f"[[{name}]]" not in text:
            lines = [_with_comment(f"# [[{name}]]", listing.about), *map(_assignment, listing.example.items())]
            text += "\n" + "\n# ".join(lines) + "\n"
    text = re.sub(r"\n{3,}(?=\[)", "\n\n", text)
    return text.replace("\n", "\r\n") if "\r\n" in event.origin.text else text


def _entries_by_section(event: Event, sections: dict[Section, list[Statement]]) -> dict[Section, dict[str, Any]]:
    """Each entry goes where the file has one that names the same places, or else after the rest."""
    wanted = {}
    for name in LISTS:
        old = {
            section: {key: str(value) for each in own for key, value in each.values.items()}
            for section, own in sections.items()
            if section[0] == name
        }
        for number, entry in enumerate(getattr(event, name), len(old)):
            places = {
                key: value for key, value in entry.items() if key in ("kind", "street", "at", "from", "to", "name")
            }
            same = (each for each in old if each not in wanted and places.items() <= old[each].items())
            wanted[next(same, (name, number))] = entry
    return wanted


def _rewritten(old: list[Statement], values: dict[str, Any] | None) -> list[str]:
    """A section's lines with these values. With None, only its comments are left."""
    lines, left, end = [], dict(values or {}), 0
    for each in old:
        name = next(iter(each.values), "")
        is_same = name in left and _toml(each.values[name]) == _toml(left[name])
        if values is not None if each.is_header else is_same or not each.values:
            lines.append(each.text)
        elif name in left:
            lines += [*_comments(each)[: -1 if each.comment else None]]
            lines.append(_with_comment(_assignment((name, left[name])), each.comment))
        else:
            lines += _comments(each)
        if each.is_header or left.pop(name, None) is not None:
            end = len(lines)
    lines[end:end] = map(_assignment, left.items())
    return lines


def _table(event: Event, table: str, old: list[Statement]) -> list[str]:
    names, given = [name for name, key in KEYS.items() if key.table == table], event.given
    stated = {name for each in old for name in each.values}
    header = statements(_with_comment(f"[{table}]", TABLES[table]))
    lines = _rewritten(old or header, {name: given[name] for name in names if name in given and name in stated})
    # Comments that follow a blank line at the end introduce the next table.
    last = max(index for index, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#"))
    end = next((index for index in range(last, len(lines)) if not lines[index].strip()), len(lines))
    for name in names:
        key, value = KEYS[name], getattr(event, name)
        line = _with_comment(
            "# " * (name not in given) + _assignment((name, key.example if value is None else value)), key.about
        )
        ours = (index for index, each in enumerate(lines) if each.endswith(f"# {key.about}"))
        shown = next(
            (index for index in ours if re.match(rf"#\s*({name}\s*=|{re.escape(key.about)})", lines[index])), None
        )
        if name in given and name in stated:
            at = next(index for index, each in enumerate(lines) if re.match(rf"""\s*["']?{name}["']?\s*[=.]""", each))
            if "\n" not in lines[at] and not statements(lines[at])[0].comment:
                lines[at] = _with_comment(lines[at].rstrip(), key.about)
        elif shown is None:
            lines.insert(end, line)
            end += 1
        elif name in given or "=" not in lines[shown]:
            lines[shown] = line
    return lines


def _comments(statement: Statement) -> list[str]:
    """Those of a statement that goes. In a value of several lines, any line with a # may have one."""
    inner = [f"# {line.partition('#')[2].strip()}" for line in statement.text.split("\n")[:-1] if "#" in line]
    return inner + [statement.comment] * bool(statement.comment)


def _assignment(pair: tuple[str, Any]) -> str:
    return f"{pair[0]} = {_toml(pair[1])}"


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{tomlkit.key(name).as_string()} = {_toml(each)}' for name, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    return (
        tomlkit.item(value).as_string().replace("\\e", "\\u001b")
        if "\x1b" in str(value)
        else tomlkit.item(value).as_string()
    )


def _with_comment(line: str, comment: str) -> str:
    return f"{line:{_COMMENT_COLUMN - 2}}  {'' if comment.startswith('#') else '# '}{comment}" if comment else line

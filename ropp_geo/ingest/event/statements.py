"""An event file as a list of statements, so that each key has a line and can be replaced with no harm to the rest."""

import re
import tomllib
from collections import Counter
from contextlib import suppress
from typing import Any, NamedTuple

Section = tuple[str, int | None]  # a table's name, and which entry it is of a repeated one


class Statement(NamedTuple):
    """A header, a key with its value, or a line with nothing but a comment."""

    line: int
    text: str
    section: Section
    is_header: bool
    values: dict[str, Any]

    @property
    def comment(self) -> str:
        """The one that ends its last line."""
        for found in re.finditer("#", self.text):
            if "\n" not in self.text[found.start() :] and _parsed(self.text[: found.start()]) is not None:
                return self.text[found.start() :]
        return ""


def statements(text: str) -> list[Statement]:
    """Of valid TOML."""
    section: Section = ("", None)
    found, entries, pending = [], Counter[str](), list[str]()
    for number, line in enumerate(text.splitlines() and text.removesuffix("\n").split("\n"), 1):
        pending.append(line)
        if (values := _parsed(whole := "\n".join(pending))) is None:
            continue
        if is_header := whole.lstrip().startswith("["):
            ((name, inside),) = values.items()
            repeated = isinstance(inside, list)
            section = (name, entries[name]) if repeated else (".".join([name, *inside]), None)
            entries[name] += repeated
        found.append(Statement(number + 1 - len(pending), whole, section, is_header, {} if is_header else values))
        pending = []
    return found


def _parsed(text: str) -> dict[str, Any] | None:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    return None

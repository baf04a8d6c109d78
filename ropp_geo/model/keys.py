"""A setting: a field of a dataclass that is also a key of the event file, with its comment and its bounds."""

import math
from dataclasses import Field, field, fields
from numbers import Integral, Real
from typing import Any, NamedTuple

from ropp_geo.errors import InputError


class Key(NamedTuple):
    """What a setting may be. None always stands for "not set"."""

    table: str
    about: str
    kind: type  # bool, int, float, str, or a type of its own that the event reads
    default: Any = None
    least: float = 0
    most: float = math.inf
    positive: bool = False
    choices: tuple[str, ...] = ()
    example: Any = None  # shown in the file where there is no default

    def demand(self, value: Any) -> str:
        """What the value must be, such as "a number above 0", or nothing if it is that."""
        if self.choices:
            return "" if isinstance(value, str) and value in self.choices else " or ".join(self.choices)
        if self.kind is bool:
            return "" if isinstance(value, bool | Integral) or type(value).__name__ == "bool" else "true or false"
        if self.kind is str:
            return "" if isinstance(value, str) else "text in quotes"
        if self.kind not in (int, float):
            return ""
        if (
            isinstance(value, Integral if self.kind is int else Real)
            and not isinstance(value, bool)
            and self.least <= float(value) <= self.most
            and (float(value) > 0 or not self.positive)
        ):
            return ""
        number = "a whole number" if self.kind is int else "a number"
        if self.positive:
            return f"{number} above 0" + f", and at most {self.most:g}" * (self.most < 1e9)
        return f"{number} from {self.least:g} to {self.most:g}" if self.most < 1e9 else f"{number}, 0 or more"


def setting(table: str, about: str, kind: type, default: Any = None, **bounds: Any) -> Any:
    """A field that the event file has as a key of `table`, with `about` for its comment. `bounds` are `Key`'s."""
    return field(default=default, metadata={"key": Key(table, about, kind, default, **bounds)})


def keys_of(kind: Any) -> dict[str, Key]:
    """The settings among a dataclass's fields."""
    found: tuple[Field[Any], ...] = fields(kind)
    return {each.name: each.metadata["key"] for each in found if "key" in each.metadata}


def require_sound(settings: Any, naming: str = "--{flag}") -> None:
    """Refuse the first setting of a dataclass that is out of its bounds."""
    for name, key in keys_of(settings).items():
        value = getattr(settings, name)
        if not (value is None and key.default is None) and (demand := key.demand(value)):
            called = naming.format(name=name, flag=name.replace("_", "-"))
            raise InputError(f"{called} is {value!r}, but must be {demand}.")

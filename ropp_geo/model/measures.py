"""What a plan does to the streets. Each kind of measure is one small record, which knows its keys and its columns."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from ropp_geo.model.columns import format_banned_turns, parse_banned_turns

_ENDS = ("from", "to")


class Turn(NamedTuple):
    """From the street with one `street_id`, through a junction, into another street."""

    street: str
    junction: str
    onward: str


@dataclass(frozen=True)
class Measure:
    """Its fields are ids of one network. The event file gives the same by name, under `keys`."""

    kind: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    columns: ClassVar[tuple[str, ...]] = ()  # of a plan's streets, that hold this kind

    @property
    def place(self) -> Self:
        """The same with no amount: what `[[forbid]]` holds, and what a plan has at most once."""
        return self

    @classmethod
    def to_columns(cls, streets: pd.DataFrame, records: Sequence[Self]) -> list[Any]:
        """The values of `columns`."""
        return []

    @classmethod
    def from_columns(cls, streets: pd.DataFrame) -> Iterable[Self]:
        return ()


@dataclass(frozen=True)
class OneWay(Measure):
    """All lanes of one street run one way. A plan holds these as its `directions`."""

    kind, keys = "one_way", ("street", "from", "to")
    street: str
    forward: bool  # along its line in the network


@dataclass(frozen=True)
class _AtTurn(Measure):
    keys = ("at", "from", "to")
    street: str
    junction: str
    onward: str

    @property
    def turn(self) -> Turn:
        return Turn(self.street, self.junction, self.onward)

    @classmethod
    def to_columns(cls, streets: pd.DataFrame, records: Sequence[Self]) -> list[Any]:
        by_street = defaultdict(list)
        for each in records:
            by_street[each.street].append((each.junction, each.onward))
        texts = {street: format_banned_turns(pairs) for street, pairs in by_street.items()}
        return [streets["street_id"].map(texts).astype(object).fillna("").astype(str)]

    @classmethod
    def from_columns(cls, streets: pd.DataFrame) -> Iterable[Self]:
        return (cls(*turn) for turn in turns_in(streets, *cls.columns))


class TurnBan(_AtTurn):
    kind, columns = "turn_ban", ("new_banned_turns",)


class LiftedBan(_AtTurn):
    """One of today's bans does not hold."""

    kind, columns = "lifted_ban", ("lifted_turns",)


@dataclass(frozen=True)
class Officer(Measure):
    """Directs one junction."""

    kind, keys, columns = "officer", ("at",), ("officer_from", "officer_to")
    junction: str

    @classmethod
    def to_columns(cls, streets: pd.DataFrame, records: Sequence[Self]) -> list[Any]:
        return [streets[f"{end}_node"].isin([each.junction for each in records]) for end in _ENDS]

    @classmethod
    def from_columns(cls, streets: pd.DataFrame) -> Iterable[Self]:
        """An officer on any one of a junction's streets is enough."""
        return (cls(post) for end in _ENDS for post in streets.loc[streets[f"officer_{end}"], f"{end}_node"])


@dataclass(frozen=True)
class Green(Measure):
    """An event timing: the green of one street's approach to a signal, or its longest if the signal is actuated."""

    kind, keys, columns = "green", ("at", "from", "seconds"), ("green_s_from", "green_s_to")
    street: str
    junction: str
    seconds: float

    @property
    def place(self) -> Self:
        return replace(self, seconds=0)

    @classmethod
    def to_columns(cls, streets: pd.DataFrame, records: Sequence[Self]) -> list[Any]:
        seconds = {(each.street, each.junction): each.seconds for each in records}
        ends = (zip(streets["street_id"].tolist(), streets[f"{end}_node"].tolist(), strict=True) for end in _ENDS)
        return [np.array([seconds.get(approach, 0) for approach in each], float) for each in ends]

    @classmethod
    def from_columns(cls, streets: pd.DataFrame) -> Iterable[Self]:
        return (cls(*row) for row in _amounts(streets, "green_s"))


@dataclass(frozen=True)
class Hold(Measure):
    """A steward keeps one gate of a car park shut."""

    kind, keys, columns = "hold", ("car_park", "until"), ("hold_min_from", "hold_min_to")
    junction: str  # the `venue_node` of its trips
    until_min: float

    @property
    def place(self) -> Self:
        return replace(self, until_min=0)

    @classmethod
    def to_columns(cls, streets: pd.DataFrame, records: Sequence[Self]) -> list[Any]:
        minutes = {each.junction: each.until_min for each in records}
        return [streets[f"{end}_node"].map(minutes).astype(float).fillna(0.0) for end in _ENDS]

    @classmethod
    def from_columns(cls, streets: pd.DataFrame) -> Iterable[Self]:
        """Where a junction's streets disagree, the longest holds."""
        rows = sorted(_amounts(streets, "hold_min"), key=lambda row: row[2])
        return {junction: cls(junction, minutes) for _, junction, minutes in rows}.values()


def _amounts(streets: pd.DataFrame, stem: str) -> Iterator[tuple[str, str, float]]:
    """The street, junction and number wherever a pair of columns has one above 0. Older plans lack the pair."""
    for end in _ENDS:
        if (column := f"{stem}_{end}") in streets:
            yield from streets.loc[streets[column] > 0, ["street_id", f"{end}_node", column]].itertuples(False, None)


KINDS: dict[str, type[Measure]] = {each.kind: each for each in (OneWay, TurnBan, LiftedBan, Officer, Green, Hold)}
MEASURE_COLUMNS = tuple(column for kind in KINDS.values() for column in kind.columns)
Kind = TypeVar("Kind", bound=Measure)


class Measures:
    """A plan's measures but for its directions, as `records`.

    It also unpacks as the junctions that have an officer, the turns that are banned, and today's bans that are lifted.
    """

    _fields = ("officers", "banned", "lifted")

    def __init__(
        self,
        officers: Iterable[str] = (),
        banned: Iterable[Turn] = (),
        lifted: Iterable[Turn] = (),
        *,
        records: Iterable[Measure] = (),
    ) -> None:
        turns = [*(TurnBan(*turn) for turn in banned), *(LiftedBan(*turn) for turn in lifted)]
        held = {each for each in (*map(Officer, officers), *turns, *records) if each.columns}
        self.records = tuple(sorted(held, key=lambda each: (each.kind, astuple(each))))
        self.officers = frozenset(each.junction for each in self.of_kind(Officer))
        self.banned = frozenset(each.turn for each in self.of_kind(TurnBan))
        self.lifted = frozenset(each.turn for each in self.of_kind(LiftedBan))

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [each for each in self.records if isinstance(each, kind)]

    def _asdict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields}

    def _replace(self, **sets: Iterable[Any]) -> Measures:
        others = (each for each in self.records if not isinstance(each, Officer | _AtTurn))
        return Measures(**self._asdict() | sets, records=others)

    def __iter__(self) -> Iterator[frozenset[Any]]:
        return iter(self._asdict().values())

    def __len__(self) -> int:
        return len(self._fields)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __eq__(self, other: object) -> bool:
        return self.records == other.records if isinstance(other, Measures) else tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"Measures(records={self.records!r})"


def turns_in(streets: pd.DataFrame, column: str = "banned_turns") -> frozenset[Turn]:
    """The turns that one of the columns of turns lists."""
    listed = streets.loc[streets[column] != "", ["street_id", column]].to_numpy().tolist()
    return frozenset(Turn(street, *turn) for street, text in listed for turn in parse_banned_turns(text))


def measure_columns(streets: pd.DataFrame, measures: Measures) -> dict[str, Any]:
    """The measures as a plan's columns."""
    values = (column for kind in KINDS.values() for column in kind.to_columns(streets, measures.of_kind(kind)))
    return dict(zip(MEASURE_COLUMNS, values, strict=True))


def measures_in(streets: pd.DataFrame) -> Measures:
    """The inverse of `measure_columns`."""
    return Measures(records=(each for kind in KINDS.values() for each in kind.from_columns(streets)))

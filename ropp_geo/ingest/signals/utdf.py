"""Parsing UTDF, the file in which Synchro exchanges lanes, volumes and timings. Its sections are tables of records."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.ingest.signals.timings import LONGEST_CYCLE_S, SHORTEST_CYCLE_S, Window
from ropp_geo.ingest.source import naming
from ropp_geo.ingest.tables.headers import as_text
from ropp_geo.ingest.tables.sheets import Row, Sheet

_FOOT_M = 0.3048
_ON_ITS_OWN = (1, 2)  # the control types that are actuated and not coordinated
_BOUNDS = {"NB": 0, "NE": 45, "EB": 90, "SE": 135, "SB": 180, "SW": 225, "WB": 270, "NW": 315}
_MOST_LANES = 12


class Approach(NamedTuple):
    heading: int
    name: str
    vph: float  # NaN if it was not counted
    lanes: int  # that run the length of the street; 0 if not given
    pocket: tuple[int, int, float]  # lanes on the left and on the right, and metres
    window: Window | None


class Node(NamedTuple):
    id: str
    cycle_s: float  # NaN without a signal
    approaches: list[Approach]

    @property
    def streets(self) -> list[str]:
        return list(dict.fromkeys(approach.name for approach in self.approaches if approach.name))


class Utdf:
    """Values by section, record, junction and column."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self._columns: dict[str, dict[str, int]] = defaultdict(dict)
        self._rows: dict[tuple[str, str, str], Row] = {}
        section = ""
        for row in sheet.rows:
            first, second = as_text(row.cell(0)).casefold(), as_text(row.cell(1))
            if re.fullmatch(r"\[.*\]", first):
                section = first[1:-1]
            elif first == "recordname":
                self._columns[section] = {as_text(cell).upper(): column for column, cell in enumerate(row.cells)}
            else:
                self._rows[section, first, "" if section == "network" else second] = row
        for section in ("links", "lanes", "timeplans", "phases"):
            if "INTID" not in self._columns[section]:
                raise InputError(
                    f"{sheet.name} has no section [{section.title()}], so it is cut short or is not a whole UTDF file. "
                    "In Synchro, write the combined file."
                )
        self.when = " ".join(filter(None, (self._text("network", f"scenario{part}") for part in ("date", "time"))))

    def nodes(self) -> list[Node]:
        """Each junction that has lanes. Several may share one controller."""
        plans = [key[2] for key in self._rows if key[:2] == ("timeplans", "cycle length")]
        controller = {self._text("timeplans", f"node {n}", plan): plan for plan in plans for n in range(8)}
        controller |= {plan: plan for plan in plans}
        ids = [key[2] for key in self._rows if key[:2] == ("lanes", "lanes")]
        return [self._node(node, controller.get(node, "")) for node in ids]

    def _node(self, node: str, plan: str) -> Node:
        cycle_s = self._number("timeplans", "cycle length", plan)
        cycle_s = cycle_s if SHORTEST_CYCLE_S <= cycle_s <= LONGEST_CYCLE_S else math.nan
        approaches = []
        for bound, heading in _BOUNDS.items():
            groups = [group for group in self._columns["lanes"] if re.fullmatch(bound + "[ULTR]2?", group)]
            if groups := [group for group in groups if self._text("lanes", "lanes", node, group)]:
                volumes = {group: self._number("lanes", "volume", node, group, 0) for group in groups}
                groups.sort(key=lambda group: (group[2] != "T", -volumes[group]))
                windows = (self._window(node, group, plan, cycle_s) for group in groups if cycle_s > 0)
                name = self._text("links", "name", node, bound)
                vph, window = sum(volumes.values()) or math.nan, next(filter(None, windows), None)
                approaches.append(Approach(heading, name, vph, *self._lanes(node, groups), window))
        return Node(node, cycle_s, [each for each in approaches if each.lanes or each.vph > 0])

    def _lanes(self, node: str, groups: list[str]) -> tuple[int, tuple[int, int, float]]:
        """A turn's lanes are a pocket as far as they have a storage length."""
        whole, pockets, lengths = 0, {"L": 0, "R": 0}, [0.0]
        for group in groups:
            lanes = int(min(self._number("lanes", "lanes", node, group, 0), _MOST_LANES))
            storage = self._number("lanes", "storage", node, group, 0) * (group[2] != "T")
            short = int(min(lanes, self._number("lanes", "stlanes", node, group, lanes))) if storage else 0
            whole += lanes - short
            pockets["R" if group[2] == "R" else "L"] += short
            lengths += [storage] * bool(short)
        if not whole and any(pockets.values()):
            whole = 1
            pockets[max(pockets, key=pockets.__getitem__)] -= 1
        metres = max(lengths) * (1 if self._number("network", "metric") == 1 else _FOOT_M) * any(pockets.values())
        return whole, (pockets["L"], pockets["R"], round(metres, 1))

    def _window(self, node: str, group: str, plan: str, cycle_s: float) -> Window | None:
        """The programmed green of a lane group, which runs on through the change between two of its phases."""
        records = [f"{kind}phase{n}" for kind in ("", "perm") for n in range(1, 5)]
        spans = []
        for phase in {f"D{text}" for record in records if (text := self._text("lanes", record, node, group))}:
            start, end, green_s = (self._number("phases", each, plan, phase) for each in ("start", "end", "maxgreen"))
            change_s = sum(self._number("phases", each, plan, phase, 0) for each in ("yellow", "allred"))
            if (split_s := ((end - start) % cycle_s or cycle_s) if end >= 0 else green_s + change_s) > change_s:
                spans.append((split_s, change_s, start))
        if not spans:
            return None
        split_s, change_s, start_s = max(spans)
        for _ in spans:
            for other_s, other_change_s, other_start_s in sorted(spans):
                if 0 < (lead_s := (start_s - other_start_s) % cycle_s) <= other_s + 0.1:
                    start_s, split_s = other_start_s, split_s + lead_s
                if (lag_s := (other_start_s - start_s) % cycle_s) <= split_s + 0.1 < lag_s + other_s:
                    split_s, change_s = lag_s + other_s, other_change_s
        is_alone = self._number("timeplans", "control type", plan) in _ON_ITS_OWN
        return Window(round(min(split_s - change_s, cycle_s), 1), math.nan if is_alone else start_s % cycle_s)

    def _text(self, section: str, record: str, node: str = "", column: str = "DATA") -> str:
        row = self._rows.get((section, record, node))
        return as_text(row.cell(self._columns[section].get(column))) if row else ""

    def _number(
        self, section: str, record: str, node: str = "", column: str = "DATA", blank: float = math.nan
    ) -> float:
        if not (text := self._text(section, record, node, column)):
            return blank
        with naming(self._sheet.at(self._rows[section, record, node])):
            if not re.fullmatch(r"\*?\d{1,5}([.,]\d+)?", text):  # a star marks what was typed over Synchro's own
                raise InputError(f"{column} is {text[:40]!r}, but must be a number, 0 or more.")
        return float(text.lstrip("*").replace(",", "."))

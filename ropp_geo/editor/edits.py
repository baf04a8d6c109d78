"""What a click does to a draft. The page speaks in ids, and the event gets entries, by name where names do."""
# ruff: noqa: RUF012  (msgspec copies an empty default)

from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

import numpy as np
from msgspec import Meta

import ropp_geo as rg
from ropp_geo.editor.draft import SPREAD_BY, STRETCH, Draft, Entry, Groundwork, Recount, Values, arcs_of, with_own_trips
from ropp_geo.editor.entries import stretches
from ropp_geo.graph.arrays import open_arcs
from ropp_geo.ingest.event.measures import entry_for, records_in
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.measures import Green, LiftedBan, Measure, Officer, OneWay, Turn, TurnBan, turns_in
from ropp_geo.model.scenario import directions_under

Direction = Literal["forward", "backward", "two_way", "closed"]
Listed = Literal["closure", "street", "measure", "forbid", "protect", "shuttle"]
SETTINGS = (
    *("name", "ends", "language", "units", "vehicles", "attendance", "leave", "leave_minutes"),
    *("background", "profile", "habit", "signal_timing"),
    *(name for name, key in KEYS.items() if key.table == "limits"),
)


class EditRequest(Values, frozen=True):
    """Streets are given by id, in the order in which they lie along their road. None takes a value away."""

    directions: dict[str, Direction] = {}
    unlock: tuple[str, ...] = ()  # streets that are open again, and the search's to change
    closed_until: dict[str, float | str | None] = {}
    lanes: dict[str, int] = {}
    speed_kmh: dict[str, float] = {}
    signals: dict[str, bool] = {}  # whether a junction has one today
    officers: dict[str, bool] = {}
    posts: dict[str, bool] = {}  # whether an officer may stand at a junction
    turns: tuple[tuple[str, str, str, bool], ...] = ()  # street, junction, onward street, and whether it is allowed
    greens: tuple[tuple[str, str, float | None], ...] = ()  # street, junction, seconds
    holds: dict[str, float | str | None] = {}  # by car park
    cars: dict[str, Annotated[int, Meta(ge=0, le=200_000)]] = {}
    settings: dict[str, bool | int | float | str | None] = {}
    shares: dict[str, Annotated[float, Meta(ge=0, le=1)]] = {}  # of the attendance, by mode. The rest walk
    protect: tuple[tuple[str, str], ...] = ()  # from and to
    remove: tuple[tuple[Listed, Entry], ...] = ()


def edited(ground: Groundwork, draft: Draft, edit: EditRequest) -> Draft:
    if unknown := edit.settings.keys() - set(SETTINGS):
        raise rg.InputError(f"The page cannot set {min(unknown)!r}. It sets {', '.join(SETTINGS)}.")
    work = Work(ground, draft)
    work.configure(edit.settings | ({"shares": _with_shares(work.event, edit.shares)} if edit.shares else {}))
    work.park(edit.cars)
    for start, end in edit.protect:
        work.protect(start, end)
    for name, entry in edit.remove:
        work.remove(name, entry)
    work.unlock(edit.unlock)
    work.direct(edit.directions)
    for until, streets in _by_value(edit.closed_until):
        work.close(streets, until)
    for key in ("lanes", "speed_kmh"):
        for value, streets in _by_value(getattr(edit, key)):
            work.correct(work.road(streets), key, value)
    for junction, has in edit.signals.items():
        work.signal(junction, has=has)
    for junction, allowed in edit.posts.items():
        (work.allow if allowed else work.forbid)(work.officer(junction))
    for junction, posted in edit.officers.items():
        (work.want if posted else work.drop)(work.officer(junction))
    for street, junction, onward, allowed in edit.turns:
        record = work.turn(Turn(street, junction, onward))
        (work.want if allowed == isinstance(record, LiftedBan) else work.drop)(record)
    for street, junction, seconds in edit.greens:
        work.arm(street, junction)
        (work.drop if seconds is None else work.want)(Green(street, junction, seconds or 0))
    for car_park, until in edit.holds.items():
        work.hold(car_park, until)
    if edit.directions:
        work.drop_what_nobody_drives()
    return ground.settled(work.draft)


class Work:
    """A draft while it is changed."""

    def __init__(self, ground: Groundwork, draft: Draft) -> None:
        self.ground, self.places = ground, ground.places(draft)
        self.event, self.records, self.cars = ground.event(draft), draft.records, draft.cars

    @property
    def draft(self) -> Draft:
        return Draft.of(self.event, self.records, self.cars)

    def configure(self, keys: dict[str, Any]) -> None:
        """A table of trips is the planner's own work, so a number of vehicles scales it and does not replace it."""
        keys, before = dict(keys), self.event
        if before.trips and (total := keys.pop("vehicles", None)) is not None:
            assert self.places.demand is not None
            cars = self.places.demand.trips.groupby("venue", sort=False)["vehicles"].sum()
            total = before.with_changes(vehicles=total).vehicles  # which refuses what is no count
            counts = np.diff((total * cars.cumsum() / cars.sum()).round(), prepend=0).astype(int)
            self.park(dict(zip(cars.index, counts.tolist(), strict=True)))
        self.event = event = self.event.with_changes(**keys)
        if not (event.trips or event.vehicles or event.attendance):
            self.event = with_own_trips(event)
        elif not event.trips and any(getattr(event, key) != getattr(before, key) for key in SPREAD_BY):
            self.cars = Recount(Draft.of(event).event)

    def park(self, cars: dict[str, int]) -> None:
        if cars:
            self.event, self.cars = with_own_trips(self.event), Recount(self.cars.spread, self.cars.by_car_park | cars)

    def protect(self, start: str, end: str) -> None:
        if not any((each["from"], each["to"]) == (start, end) for each in self.event.protect):
            self._append("protect", {"from": start, "to": end})

    def remove(self, name: str, entry: Entry) -> None:
        if entry not in (entries := getattr(self.event, name)):
            raise rg.InputError(f"The event has no such [[{name}]].")
        self.event = self.event.with_changes(**{name: [each for each in entries if each != entry]})
        if name == "measure":
            self._take_out(self._meant(entry))

    def unlock(self, streets: Iterable[str]) -> None:
        rows = {self.row(each) for each in streets}
        self._release("closure", rows)
        self._release_directions(rows)

    def direct(self, directions: dict[str, Direction]) -> None:
        rows, bare = {self.row(each) for each in directions}, self.ground.network.streets
        self._release("closure", rows, lambda entry: "until" not in entry)
        self._release_directions(rows)
        self.records = [each for each in self.records if not (isinstance(each, OneWay) and each.street in directions)]
        steps: dict[str, str] = {}
        for street, direction in directions.items():
            row = self.row(street)
            rule, today = bare["rule"].iat[row], self.places.network.streets["today"].iat[row]
            if direction == {"one_way": "forward"}.get(today, "two_way"):
                steps[street] = "lock" if rule == "free" else "" if rule == direction else "as_today"
            else:
                steps[street] = direction if direction in ("closed", "two_way") else "one_way"
        for step, streets in _by_value(steps):
            if step == "closed":
                self.close(streets, "")
            elif step == "lock":
                self._add("forbid", self.road(streets), kind=OneWay.kind)
            elif step == "one_way":
                arcs = [2 * self.row(each) + (directions[each] == "backward") for each in streets]
                self.correct([arc for arc in arcs if bare["rule"].iat[arc >> 1] == "closed"], "rule", "free")
                self._add("measure", arcs, kind=OneWay.kind)
            elif step:
                self.correct(self.road(streets), "rule", step)

    def close(self, streets: list[str], until: float | str | None) -> None:
        """With no `until` they are reopened, and with an empty one closed throughout."""
        rows = {self.row(each) for each in streets}
        self._release("closure", rows)
        if until == "":
            self._release_directions(rows)
        if until is not None:
            self._add("closure", self.road(streets), until=None if until == "" else until)

    def correct(self, arcs: list[int], key: str, value: Any) -> None:
        """A later `[[street]]` overrides an earlier one, so only one for the very same stretch is rewritten."""
        for stretch in stretches(self.places, arcs):
            ends, others = {stretch["from"], stretch["to"]}, []
            for entry in self.event.street:
                is_same = entry["street"] == stretch["street"] and {entry.get("from"), entry.get("to")} == ends
                if is_same and (key != "control" or entry["to"] == stretch["to"]):
                    entry.pop(key, None)
                others += [entry] * bool(entry.keys() - set(STRETCH))
            self.event = self.event.with_changes(street=[*others, stretch | {key: value}])

    def signal(self, junction: str, *, has: bool) -> None:
        graph, node = self.places.graph, self.places.junction_ids.index(self.officer(junction).junction)
        self.correct([int(graph.out[graph.first[node]]) ^ 1], "control", "signal" if has else "none")
        if not has:
            self._forget([each for each in self.records if isinstance(each, Green) and each.junction == junction])

    def want(self, record: Measure) -> None:
        self._unlist("forbid", [record])
        self._forget([record])
        self._append("measure", entry_for(self.places, record))

    def drop(self, record: Measure) -> None:
        """One that the search chose is forbidden, or the next search would bring it back."""
        was_own = self._unlist("measure", [record])
        if self._take_out([record]) and not was_own:
            self.forbid(record)

    def forbid(self, record: Measure) -> None:
        self._forget([record])
        self._unlist("forbid", [record])
        self._append("forbid", _without_amounts(entry_for(self.places, record)))

    def allow(self, record: Measure) -> None:
        self._unlist("forbid", [record])

    def hold(self, car_park: str, until: float | str | None) -> None:
        entry = {"kind": "hold", "car_park": car_park}
        gates = records_in(self.places, entry)
        self._unlist("forbid", gates)
        was_own, was_held = self._unlist("measure", gates), self._take_out(gates)
        if until is not None:
            self._append("measure", entry | {"until": until})
        elif was_held and not was_own:
            self._append("forbid", entry)

    def drop_what_nobody_drives(self) -> None:
        """A ban goes with its turn, and a green with its approach."""
        draft = self.ground.settled(self.draft)
        is_open = open_arcs(directions_under(self.ground.places(draft).network, draft.records))

        def is_driven(street: str, junction: str, onward: str | None = None) -> bool:
            arcs = [self.arm(street, junction), *([self.arm(onward, junction) ^ 1] if onward else [])]
            return all(is_open[arc] or self._is_loop(arc) for arc in arcs)

        moot: list[Measure] = [
            each
            for each in draft.records
            if (isinstance(each, TurnBan | LiftedBan) and not is_driven(*each.turn))
            or (isinstance(each, Green) and not is_driven(each.street, each.junction))
        ]
        self._forget(moot)

    def row(self, street: str) -> int:
        if street not in self.places.street_ids:
            raise rg.InputError(f"The network has no street with the street_id {street!r}.")
        return self.places.street_ids.index(street)

    def road(self, streets: list[str]) -> list[int]:
        """Their arcs, each leading on to the next where they meet."""
        graph, arcs = self.places.graph, [2 * self.row(each) for each in streets]
        for index in range(1, len(arcs)):
            ends = graph.tail[arcs[index]], graph.head[arcs[index]]
            if index == 1 and graph.head[arcs[0]] not in ends:
                arcs[0] ^= 1
            arcs[index] ^= int(graph.head[arcs[index - 1]] == ends[1])
        return arcs

    def arm(self, street: str, junction: str) -> int:
        """The arc on which a street arrives at a junction."""
        for arc in (2 * self.row(street), 2 * self.row(street) + 1):
            if self.places.junction_ids[self.places.graph.head[arc]] == junction:
                return arc
        raise rg.InputError(f"The street {street!r} does not end at the junction {junction!r}.")

    def officer(self, junction: str) -> Officer:
        if junction not in self.places.junction_ids:
            raise rg.InputError(f"The network has no junction {junction!r}.")
        return Officer(junction)

    def turn(self, turn: Turn) -> Measure:
        """The measure that makes a turn other than it is today."""
        for street in (turn.street, turn.onward):
            self.arm(street, turn.junction)
        return (LiftedBan if turn in turns_in(self.places.network.streets) else TurnBan)(*turn)

    def _is_loop(self, arc: int) -> bool:
        return bool(self.places.graph.head[arc] == self.places.graph.tail[arc])

    def _append(self, name: str, *entries: Entry) -> None:
        self.event = self.event.with_changes(**{name: [*getattr(self.event, name), *entries]})

    def _add(self, name: str, arcs: list[int], kind: str | None = None, **more: Any) -> None:
        self._append(name, *(_kinded(kind, each | more) for each in stretches(self.places, arcs)))

    def _release_directions(self, rows: set[int]) -> None:
        for name in ("measure", "forbid"):
            self._release(name, rows, lambda entry: entry["kind"] == OneWay.kind)
        self._release("street", rows, lambda entry: "rule" in entry)

    def _release(self, name: str, rows: set[int], concerns: Callable[[Entry], bool] = bool) -> None:
        """Take streets out of a list's entries. One that names more streets goes on holding for those."""
        if not rows:
            return
        entries = []
        for entry in getattr(self.event, name):
            arcs = arcs_of(self.places, entry) if concerns(entry) else []
            if len(rest := [arc for arc in arcs if arc >> 1 not in rows]) == len(arcs):
                entries.append(entry)
                continue
            said = {key: value for key, value in entry.items() if key not in STRETCH}
            if name == "street" and len(said) > 1:  # its lanes and the like still hold for all of it
                entries.append(entry | {"rule": None})
                said = {"rule": said["rule"]}
            entries += [_kinded(said.get("kind"), each | said) for each in stretches(self.places, rest)]
        self.event = self.event.with_changes(**{name: entries})

    def _meant(self, entry: Entry, name: str = "measure") -> list[Measure]:
        until = {"until": self.event.minute(entry["until"])} if "until" in entry else {}
        return records_in(self.places, entry | until, all_that_fit=name == "forbid")

    def _unlist(self, name: str, records: list[Measure]) -> bool:
        """As `_release`, for the measures that stand at one place. Whether any was listed."""
        spots, kinds, entries = {each.place for each in records}, {each.kind for each in records}, []
        for entry in (before := getattr(self.event, name)):
            meant = self._meant(entry, name) if entry["kind"] in kinds else []
            if len(rest := [each for each in meant if each.place not in spots]) == len(meant):
                entries.append(entry)
            else:
                parts = (entry_for(self.places, each) for each in rest)
                entries += map(_without_amounts, parts) if name == "forbid" else parts
        self.event = self.event.with_changes(**{name: entries})
        return tuple(entries) != before

    def _take_out(self, records: list[Measure]) -> bool:
        """Out of the plan. Whether any was in it."""
        spots, count = {each.place for each in records}, len(self.records)
        self.records = [each for each in self.records if each.place not in spots]
        return len(self.records) < count

    def _forget(self, records: list[Measure]) -> None:
        self._unlist("measure", records)
        self._take_out(records)


def _with_shares(event: rg.Event, changes: dict[str, float]) -> dict[str, float]:
    shares = {mode: share for mode, share in (event.shares | changes).items() if mode != "walk" and share}
    if (rest := round(1 - sum(shares.values()), 6)) < 0:
        raise rg.InputError(f"Those shares add up to {1 - rest:.0%}. Lower another one first.")
    return shares | {"walk": rest}


def _kinded(kind: str | None, entry: Entry) -> Entry:
    return {"kind": kind} | entry if kind else entry


def _without_amounts(entry: Entry) -> Entry:
    return {key: value for key, value in entry.items() if key not in ("seconds", "until")}


def _by_value(values: dict[str, Any]) -> list[tuple[Any, list[str]]]:
    return [(value, [key for key in values if values[key] == value]) for value in dict.fromkeys(values.values())]

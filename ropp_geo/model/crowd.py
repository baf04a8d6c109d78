"""Who is at an event beside its cars: the people by how they leave, the shuttles, and the ways that ambulances need.

A place is kept as the planner named it. The network has it under that name, as a landmark of the kind `place`.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

SHARES = {"car": 0.7, "transit": 0.15, "walk": 0.15}
OCCUPANCY = {"car": 2.5, "scooter": 1.3, "shuttle": 45.0}  # people in each vehicle
MODES = (*OCCUPANCY, "transit", "walk")
MAX_DELAY_MIN, STOP_S, PAVEMENT_M = 1.0, 30.0, 2.0
_ROUNDING = 0.005  # by which the shares may miss 1


class Shuttle(NamedTuple):
    name: str
    stops: tuple[str, ...]
    every_min: float
    stop_s: float


class Protected(NamedTuple):
    name: str
    start: str
    end: str
    max_delay_min: float


class Crowd(NamedTuple):
    """`people` and `occupancy` are in the order of `MODES`."""

    people: tuple[float, ...] = (0.0,) * len(MODES)
    occupancy: tuple[float, ...] = tuple(OCCUPANCY.values())
    doors: tuple[str, ...] = ()
    pavement_m: float = PAVEMENT_M
    shuttles: tuple[Shuttle, ...] = ()
    protected: tuple[Protected, ...] = ()

    def by(self, mode: str) -> float:
        """The people who leave so."""
        return self.people[MODES.index(mode)]

    def vehicles(self, mode: str) -> int:
        """Those that it takes to carry them."""
        return math.ceil(round(self.by(mode) / self.occupancy[MODES.index(mode)], 6))

    def as_sum(self) -> str:
        """Such as "900 people = 630 in 252 cars (2.5 each) + 270 on foot."."""
        nouns = ("in {:,} cars", "on {:,} scooters", "in {:,} shuttle loads")
        ways = [
            f"{noun.format(self.vehicles(mode))} ({each:g} each)"
            for mode, noun, each in zip(MODES, nouns, self.occupancy, strict=False)
        ]
        terms = zip(self.people, [*ways, "by public transport", "on foot"], strict=True)
        return f"{sum(self.people):,.0f} people = {' + '.join(f'{count:,.0f} {way}' for count, way in terms if count)}."


def crowd_of(event: Any) -> Crowd:
    """Of an `Event` whose keys are each sound."""
    shares = _by_mode(event, "shares", MODES, 0)
    if abs((total := sum(shares.values())) - 1) > _ROUNDING:
        terms = " + ".join(f"{mode} {share:g}" for mode, share in shares.items()) or "none is given"
        raise event.fault(f"shares add up to {total:g} ({terms}), but must add up to 1.", "shares")
    for index, each in enumerate(event.shuttle):
        if isinstance(each["stops"], str) or len(set(each["stops"])) < 2:
            raise event.fault('it needs two stops or more, as in stops = ["Arena", "Station"].', "shuttle", index)
    return Crowd(
        people=tuple((event.attendance or 0) * shares.get(mode, 0) / total for mode in MODES),
        occupancy=tuple((OCCUPANCY | _by_mode(event, "occupancy", tuple(OCCUPANCY), 1)).values()),
        doors=(event.doors,) if isinstance(event.doors, str) else event.doors or (),
        pavement_m=event.pavement_m,
        shuttles=tuple(
            Shuttle(each.get("name", each["stops"][-1]), each["stops"], each["every_min"], each.get("stop_s", STOP_S))
            for each in event.shuttle
        ),
        protected=tuple(
            Protected(each.get("name", ""), each["from"], each["to"], each.get("max_delay_min", MAX_DELAY_MIN))
            for each in event.protect
        ),
    )


def _by_mode(event: Any, name: str, modes: tuple[str, ...], least: float) -> dict[str, float]:
    given: Mapping[str, Any] = getattr(event, name)
    for mode, value in given.items():
        if mode not in modes:
            raise event.fault(f"{name} has no mode {mode!r}. It takes {', '.join(modes)}.", name)
        if isinstance(value, bool) or not isinstance(value, Real) or not least <= float(value) < math.inf:
            raise event.fault(f"{name} has {mode} = {value!r}, but that must be a number, {least} or more.", name)
    return {mode: float(value) for mode, value in given.items()}

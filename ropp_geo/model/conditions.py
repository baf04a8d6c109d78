"""The traffic that a plan is judged in. docs/traffic.md says where each figure comes from."""

from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any

from ropp_geo.errors import InputError
from ropp_geo.model.crowd import Crowd
from ropp_geo.model.keys import require_sound, setting

MAX_LEAVE_MINUTES = 600
MAX_BACKGROUND = 2000  # more than a lane can carry
EARLIEST_LEAVE_MIN = -120
Curve = tuple[tuple[float, float], ...]  # minutes from the event's end, each with the share of the cars that are ready
LEAVE_PRESETS: dict[str, Curve] = {
    "game": ((-60, 0), (-30, 0.11), (0, 0.31), (15, 0.8), (30, 1)),
    "concert": ((-10, 0), (0, 0.05), (10, 0.6), (20, 0.9), (30, 1)),
}


def _constant(about: str, default: float, most: float = 1e12) -> Any:
    return setting("traffic", about, float, default, positive=True, most=most)


@dataclass(frozen=True)
class TrafficModel:
    """What limits the flow of cars. Flows are saturation flows, in vehicles per hour and lane.

    They hold in both profiles. Each profile has its own factors on them, for turns, signs and slow streets.

    Parameters
    ----------
    lane_flow
        Straight through a junction with the right of way. A turn, or a slow street, passes fewer.
    yield_flow
        Through a junction where drivers must give way, when nobody comes.
    signal_flow
        Straight through a signal, or past an officer, during the green.
    gate_flow
        From a venue into one lane of a street, when nobody comes.
    conflict_factor
        For how long a car with the right of way holds up a stream that crosses its own, as a multiple of the time
        that it takes itself. A stream that joins its own is held up for longer, in proportion.
    extra_lane_share
        What each lane after the first is worth, up to 1, where cars leave a gate.
    """

    lane_flow: float = _constant("Cars an hour per lane, straight on with the right of way", 1890)
    yield_flow: float = _constant("The same where drivers give way, when nobody comes", 1620)
    signal_flow: float = _constant("The same at a signal or an officer, during the green", 1840)
    gate_flow: float = _constant("The same from a gate into the street, when nobody comes", 1630)
    conflict_factor: float = _constant("For how many of its headways a car holds up a stream that crosses", 2.13)
    extra_lane_share: float = _constant("What each lane after the first is worth at a gate", 1.0, most=1)

    def __post_init__(self) -> None:
        require_sound(self, "The traffic constant {name}")


@dataclass(frozen=True)
class Conditions:
    """What a plan is judged under."""

    leave_minutes: float = setting(
        "demand", "The cars become ready evenly over this time", float, 15, most=MAX_LEAVE_MINUTES
    )
    background: float = setting(
        "traffic", "Other cars an hour per main-road lane; 0 is an empty city", float, 100, most=MAX_BACKGROUND
    )
    traffic: TrafficModel = TrafficModel()
    profile: str = setting(
        "traffic", "Drivers and junctions: field, as on real streets, or sumo", str, "field", choices=("field", "sumo")
    )
    leave: str | Curve | None = setting(  # noqa: RUF009
        "demand", 'In place of leave_minutes: "game", "concert" or [[minute, share gone], ...]', object, example="game"
    )
    habit: float | None = setting(
        "traffic", "The share of drivers who take their usual way, whatever the queues", float, most=1, example=0.4
    )
    signal_timing: str | None = setting(
        "traffic",
        "How signals run: timers, or actuated by the cars",
        str,
        choices=("timers", "actuated"),
        example="timers",
    )
    scooter_size: float = setting(
        "traffic", "A scooter's share of a car's room and headway", float, 0.3, least=0.1, most=1
    )
    crowd: Crowd = Crowd()  # noqa: RUF009
    confirmed: frozenset[str] = frozenset()  # the settings that the planner gave: they hold in every possible city

    def __post_init__(self) -> None:
        require_sound(self)
        if self.leave is not None and not (isinstance(self.leave, str) and self.leave in LEAVE_PRESETS):
            object.__setattr__(self, "leave", _checked_curve(self.leave))

    @property
    def curve(self) -> Curve:
        """When the event's cars become ready. It rises from 0 to 1."""
        if self.leave is None:
            return (0, 0), (self.leave_minutes, 1)
        points = LEAVE_PRESETS[self.leave] if isinstance(self.leave, str) else self.leave
        return points if points[0][1] == 0 else ((min(points[0][0], 0), 0), *points)

    def shortened(self, share: float) -> "Conditions":
        """With the cars leaving in this share of the time."""
        leave = self.leave and tuple((minute * share, gone) for minute, gone in self.curve)
        return replace(self, leave_minutes=self.leave_minutes * share, leave=leave or None)

    def summary(self) -> dict[str, Any]:
        """What a plan remembers. Of the traffic model, that is the constants which the user has set."""
        usual = asdict(TrafficModel())
        own = {key: float(value) for key, value in asdict(self.traffic).items() if value != usual[key]}
        numbers = {"leave_minutes": float(self.curve[-1][0]), "background": float(self.background)}
        return numbers | {"traffic": own, "profile": self.profile}


def _checked_curve(points: Any) -> Curve:
    try:
        curve = tuple((minute, gone) for minute, gone in points)
    except (TypeError, ValueError):
        curve = ()
    if not curve or not all(isinstance(each, Real) and not isinstance(each, bool) for pair in curve for each in pair):
        fault = 'be "game", "concert" or pairs of a minute and a share, such as [[0, 0], [10, 0.7], [30, 1]]'
    elif not all(EARLIEST_LEAVE_MIN <= minute <= MAX_LEAVE_MINUTES for minute, _ in curve):
        fault = f"have minutes from {EARLIEST_LEAVE_MIN} to {MAX_LEAVE_MINUTES}"
    elif not all(one[0] <= other[0] and one[1] <= other[1] for one, other in pairwise(curve)):
        fault = "have minutes and shares that never fall: each share is of all the cars that have gone by then"
    elif not (curve[0][1] >= 0 and curve[-1][1] == 1 and curve[-1][0] >= 0):
        fault = "have shares from 0 to 1, and reach 1 at minute 0 or later"
    else:
        return tuple((float(minute), float(gone)) for minute, gone in curve)
    raise InputError(f"leave is {points!r:.80}, but must {fault}.")

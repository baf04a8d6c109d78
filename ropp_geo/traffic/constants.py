"""How drivers behave, and the conditions of an event. docs/traffic.md says where each figure comes from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from math import inf
from numbers import Real
from typing import Any, NamedTuple

from ropp_geo.errors import InputError

LEAVE_MINUTES = 15
BACKGROUND = 100
MAX_LEAVE_MINUTES = 600
MAX_BACKGROUND = 2000  # more than a lane can carry


@dataclass(frozen=True)
class TrafficModel:
    """What limits the flow of cars. Flows are saturation flows, in vehicles per hour and lane.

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

    lane_flow: float = 1890
    yield_flow: float = 1620
    signal_flow: float = 1840
    gate_flow: float = 1630
    conflict_factor: float = 2.13
    extra_lane_share: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, Real) and 0 < float(value) < inf):
                raise InputError(f"The traffic constant {field.name} is {value!r}, but must be a number above 0.")
        if self.extra_lane_share > 1:
            raise InputError(f"The traffic constant extra_lane_share is {self.extra_lane_share}, but is at most 1.")


@dataclass(frozen=True)
class Conditions:
    """What a plan is judged under."""

    leave_minutes: float = LEAVE_MINUTES
    background: float = BACKGROUND
    traffic: TrafficModel = TrafficModel()

    def __post_init__(self) -> None:
        for name, most in (("leave_minutes", MAX_LEAVE_MINUTES), ("background", MAX_BACKGROUND)):
            value = getattr(self, name)
            if not (isinstance(value, Real) and 0 <= float(value) <= most):
                raise InputError(f"--{name.replace('_', '-')} is {value!r}, but must be a number from 0 to {most}.")

    def summary(self) -> dict[str, Any]:
        """What a plan remembers. Of the traffic model, that is the constants which the user has set."""
        usual = asdict(TrafficModel())
        own = {key: float(value) for key, value in asdict(self.traffic).items() if value != usual[key]}
        return {"leave_minutes": float(self.leave_minutes), "background": float(self.background), "traffic": own}


def remembered_conditions(summary: Mapping[str, Any], **given: Any) -> Conditions:
    """Those of a plan's summary, but for any that are `given` and not None."""
    kept = {key: summary.get(key) for key in ("leave_minutes", "background")}
    if isinstance(constants := summary.get("traffic"), Mapping):
        kept["traffic"] = TrafficModel(**{key: constants[key] for key in asdict(TrafficModel()) if key in constants})
    return Conditions(**{key: value for key, value in (*kept.items(), *given.items()) if value is not None})


class Habits(NamedTuple):
    """The constants that users do not set."""

    jam_spacing_m: float = 7.3
    turn_factor: float = 1.47  # a turn's headway over that of going straight on
    hairpin_factor: float = 1.6
    merge_factor: float = 1.5  # the gap that is needed to join a stream, over that needed to cross it
    motorway_merge_factor: float = 2.55  # the same at 90 km/h, where the ramp has no lane of its own
    patience_s: float = 180.0  # the accepted gap shrinks to nothing in this time
    courtesy: float = 0.055  # the share of a standing queue's moves that go to a car from a gate
    box_share: float = 0.2  # of the cars that wait for room ahead, those that stand in the way of cross traffic
    roundabout_factor: float = 1.45  # the headway on a small roundabout's ring over that on a straight street
    stopped_ring_factor: float = 1.25  # on top, at a signal or an officer: the ring has no room for a queue
    weave_s: float = 2.5  # for which a car that has to get into a queue's lane holds up the other lanes
    gate_gap_s: float = 1.5
    turn_delay_s: float = 2.0
    yield_delay_s: float = 2.0
    intergreen_s: float = 5.4
    cruise_share: float = 0.88  # of the speed limit
    stuck_s: float = 300.0  # after which a car forces its way
    through_lane_share: float = 0.93  # what each lane after the first is worth at a stop line, going straight on
    turn_lane_share: float = 0.6  # the same in a turn
    ring_lane_share: float = 0.6  # the same on a roundabout
    # By how much one approach differs from the rules, as standard deviations of the logarithm.
    headway_doubt: float = 0.2  # where it gives way or has a signal
    plain_doubt: float = 0.1  # where it has an officer, or turns with the right of way
    gap_doubt: float = 0.2

    def without_doubt(self) -> "Habits":
        return self._replace(headway_doubt=0.0, plain_doubt=0.0, gap_doubt=0.0)

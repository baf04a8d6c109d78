"""The constants of the clearance model."""

from dataclasses import dataclass, fields
from math import inf
from numbers import Real

from ropp_geo.errors import InputError


@dataclass(frozen=True)
class TrafficModel:
    """What limits the flow of cars. Flows are in vehicles per hour and lane.

    Parameters
    ----------
    lane_flow
        Through a junction with the right of way.
    yield_flow
        Through a junction where drivers must give way, when nobody comes.
    signal_flow
        Through a signal, red time included, when nobody else asks for green.
    gate_flow
        From a venue into a street.
    conflict_factor
        For how long a car with the right of way holds up a stream that crosses or joins its own,
        as a multiple of the time that it takes itself.
    extra_lane_share
        What each lane after the first is worth, up to 1, where cars leave a gate or look for a gap in a stream.
    """

    lane_flow: float = 1800
    yield_flow: float = 1550
    signal_flow: float = 1500
    gate_flow: float = 1550
    conflict_factor: float = 1.6
    extra_lane_share: float = 0.4

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, Real) and 0 < float(value) < inf):
                raise InputError(f"The traffic constant {field.name} is {value!r}, but must be a number above 0.")

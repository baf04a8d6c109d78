"""The constants of the clearance model."""

from dataclasses import dataclass, fields
from math import inf
from numbers import Real

from ropp_geo.errors import InputError


@dataclass(frozen=True)
class TrafficModel:
    """What limits the flow of cars. Flows are in vehicles per hour and lane."""

    lane_flow: float = 1500

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, Real) and 0 < float(value) < inf):
                raise InputError(f"The traffic constant {field.name} is {value!r}, but must be a number above 0.")

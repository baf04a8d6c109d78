"""What a planner allows a plan to do."""

import math
from dataclasses import dataclass

from ropp_geo.model.keys import require_sound, setting
from ropp_geo.model.measures import Measure

# The limit that each kind of measure counts against.
COUNTED = {"officer": "officers", "turn_ban": "turn_bans", "green": "retimed_signals", "hold": "held_car_parks"}
RETIMED_SIGNALS, HELD_CAR_PARKS = 6, 4


@dataclass(frozen=True)
class Limits:
    """The measures name streets and junctions of the scenario's own network."""

    convert: str = "needed"
    officers: int = setting("limits", "The most junctions that get an officer", int, 8)
    turn_bans: int = setting("limits", "The most turns that are newly banned", int, 12)
    retimed_signals: int | None = setting(
        "limits", f"The most signals that get an event timing. Without it, {RETIMED_SIGNALS}", int, example=6
    )
    held_car_parks: int | None = setting(
        "limits", f"The most car parks that are held shut for a time. Without it, {HELD_CAR_PARKS}", int, example=4
    )
    contraflow_m: float | None = setting("limits", "The most metres of street that change", float, example=3000)
    max_detour_m: float = setting("limits", "The most that anybody's way grows, in metres", float, 3000)
    max_changes: int | None = setting("limits", "The most streets that change", int, example=40)
    max_trip_minutes: float | None = setting(
        "limits", "The longest that a route may take on empty streets", float, positive=True, example=10
    )
    keep_buses: bool = setting("limits", "No bus route loses a direction or a turn", bool, False)
    keep: tuple[Measure, ...] = ()  # in every plan
    forbid: tuple[Measure, ...] = ()  # in none
    start: tuple[Measure, ...] = ()  # where the search begins
    most_trials: float = math.inf  # unlike a time limit, it gives the same plan on any machine

    def __post_init__(self) -> None:
        require_sound(self)

    def most(self, name: str) -> float:
        """A limit, or infinity. With no officers, bans or changes, the measures that were not asked for are off too."""
        if (given := getattr(self, name)) is not None:
            return float(given)
        usual = {"retimed_signals": RETIMED_SIGNALS, "held_car_parks": HELD_CAR_PARKS}
        is_today = self.officers == self.turn_bans == self.max_changes == 0
        return usual[name] * (not is_today) if name in usual else math.inf

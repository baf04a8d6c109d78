"""What a planner allows a plan to do."""

import math
from dataclasses import dataclass

from ropp_geo.model.keys import require_sound, setting
from ropp_geo.model.measures import Measure


@dataclass(frozen=True)
class Limits:
    """The measures name streets and junctions of the scenario's own network."""

    convert: str = "needed"
    officers: int = setting("limits", "The most junctions that get an officer", int, 8)
    turn_bans: int = setting("limits", "The most turns that are newly banned", int, 12)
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

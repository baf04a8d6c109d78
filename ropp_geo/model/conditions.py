"""The traffic that a plan is judged in. docs/traffic.md says where each figure comes from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ropp_geo.model.keys import require_sound, setting

MAX_LEAVE_MINUTES = 600
MAX_BACKGROUND = 2000  # more than a lane can carry


def _constant(about: str, default: float, most: float = 1e12) -> Any:
    return setting("traffic", about, float, default, positive=True, most=most)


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

    def __post_init__(self) -> None:
        require_sound(self)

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

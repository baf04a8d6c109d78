"""How drivers behave. docs/traffic.md says where each figure comes from."""

from typing import NamedTuple


class DriverParameters(NamedTuple):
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
    headway_uncertainty: float = 0.2  # where it gives way or has a signal
    plain_uncertainty: float = 0.1  # where it has an officer, or turns with the right of way
    gap_uncertainty: float = 0.2

    def without_uncertainty(self) -> "DriverParameters":
        return self._replace(headway_uncertainty=0.0, plain_uncertainty=0.0, gap_uncertainty=0.0)

"""How drivers and signals behave in each profile. docs/traffic.md says where each figure comes from."""

from typing import NamedTuple


class DriverParameters(NamedTuple):
    """The constants that users do not set. The defaults are the `sumo` profile's, from `benchmarks.fit`."""

    jam_spacing_m: float = 7.3
    # On a slow street, a car follows another by its reaction time and the time to drive this spacing.
    reaction: float = 0.46  # as a share of the least headway
    following_m: float = 6.9  # for each second of the least headway
    kerb_turn_factor: float = 1.47  # a turn's headway over that of going straight on
    far_turn_factor: float = 1.47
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
    gives_up_s: float = 300.0  # after which a car in a ring of queues turns off where it can
    habit_s: float = 600.0  # on the road, after which a driver of habit turns to the phone
    through_lane_share: float = 0.93  # what each lane after the first is worth at a stop line, going straight on
    turn_lane_share: float = 0.6  # the same in a turn
    ring_lane_share: float = 0.6  # the same on a roundabout
    freeway_factor: float = 1.0  # a freeway lane's flow over a street's
    passing_s: float = 0.0  # between the passing places of a single-track road; 0 if cars pass anywhere
    by_the_manual: bool = False  # each movement has the manual's gaps, and ramps have acceleration lanes
    others_stay_away: bool = False  # another driver who would lose a quarter of an hour does not set off
    skips_phases: bool = False  # an actuated signal serves only the phases that somebody waits for
    # By how much one approach differs from the rules, as standard deviations of the logarithm.
    headway_uncertainty: float = 0.2  # where it gives way or has a signal
    plain_uncertainty: float = 0.1  # where it has an officer or a stop sign, or turns with the right of way
    gap_uncertainty: float = 0.2

    def without_uncertainty(self) -> "DriverParameters":
        return self._replace(headway_uncertainty=0.0, plain_uncertainty=0.0, gap_uncertainty=0.0)


class Profile(NamedTuple):
    """Drivers, and what is taken to hold where the map and the planner say nothing."""

    drivers: DriverParameters
    timers: bool  # signals run on timers, and are not actuated
    habit: float  # the share of drivers who set off by the way that is quickest on empty streets
    contraflow: float  # what a lane is worth that runs against its usual direction
    general_limit: bool  # an unposted street is driven at the general limit, and not at its class's usual speed


_FIELD = DriverParameters(
    jam_spacing_m=7.0,
    reaction=0.6,
    following_m=3.7,
    kerb_turn_factor=1.18,
    far_turn_factor=1.05,
    merge_factor=1.0,
    motorway_merge_factor=1.0,
    roundabout_factor=1.0,
    intergreen_s=4.5,
    gives_up_s=30.0,
    through_lane_share=0.89,
    turn_lane_share=0.85,
    ring_lane_share=0.89,
    freeway_factor=2300 / 1890,
    passing_s=30.0,
    by_the_manual=True,
    others_stay_away=True,
    skips_phases=True,
    headway_uncertainty=0.1,
    gap_uncertainty=0.1,
)
PROFILES = {
    "field": Profile(_FIELD, timers=True, habit=0.4, contraflow=0.8, general_limit=False),
    "sumo": Profile(DriverParameters(), timers=False, habit=0.0, contraflow=1.0, general_limit=True),
}

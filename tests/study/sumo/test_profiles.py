"""SUMO is set up as the profile, the signs and the measures say."""

import pytest

from ropp_geo.model.conditions import Conditions
from ropp_geo.model.measures import Green, Hold
from tests.study.sumo.towns import SUMO, Built, crossroads, town

FIELD = Conditions()
MAIN = {"wx": "secondary", "ex": "secondary"}


def greens(built, street, attribute="duration"):
    """The longest phase in which a street goes straight on, the cycle, and the kind of signal."""
    (signal,), link = built.net.iter("tlLogic"), built.turns[street, {"wx": "ex", "sx": "nx"}[street]].get("linkIndex")
    own = max(float(phase.get(attribute)) for phase in signal if phase.get("state")[int(link)] == "G")
    return own, sum(float(phase.get("duration")) for phase in signal), signal.get("type")


def test_the_field_profile_has_timers_that_favour_the_main_road(tmp_path):
    built = Built(tmp_path, crossroads(signal_to=True, highway=MAIN), conditions=FIELD)
    (main_s, cycle_s, kind), (side_s, *_) = greens(built, "wx"), greens(built, "sx")
    assert (cycle_s, kind) == (pytest.approx(90, abs=1), "static")
    assert main_s > 1.3 * side_s


def test_given_timings_and_event_timings_hold(tmp_path):
    given = {"cycle_s_to": 110, "signal_green_s_to": {"wx": 60, "ex": 60, "sx": 25, "nx": 25}}
    assert greens(Built(tmp_path, crossroads(signal_to=True, **given)), "sx") == (25, 110, "static")
    longer = [Green("sx", "x", 70)]
    assert greens(Built(tmp_path, crossroads(signal_to=True, **given), records=longer), "sx") == (70, 155, "static")
    assert greens(Built(tmp_path, crossroads(signal_to=True), records=longer), "sx", "maxDur")[0] == 70


@pytest.mark.parametrize(("signs", "states"), [({"wx": "stop", "ex": "stop"}, "sM"), ("stop", "ww")])
def test_stop_signs_stop_the_streets_that_have_them(tmp_path, signs, states):
    turns = Built(tmp_path, crossroads(control_to=signs, highway=MAIN)).turns
    assert turns["wx", "ex"].get("state") + turns["sx", "nx"].get("state") == states


@pytest.mark.parametrize(("conditions", "state"), [(FIELD, "Z"), (SUMO, "m")])
def test_a_ramp_merges_in_turn_in_the_field_profile(tmp_path, conditions, state):
    points = {"a": (-400, 0), "x": (0, 0), "b": (400, 0), "r": (-400, -60)}
    network = town(points, one_way="ax xb rx", highway={"ax": "motorway", "xb": "motorway", "rx": "motorway_link"})
    assert Built(tmp_path, network, conditions=conditions).turns["rx", "xb"].get("state") == state


def test_a_held_car_park_drivers_of_habit_and_early_leavers(tmp_path):
    conditions = Conditions(leave=[[-10, 0], [0, 1]], habit=0.5)
    built = Built(
        tmp_path, crossroads(), [("w", "e", 10), ("s", "n", 10)], records=[Hold("w", 8)], conditions=conditions
    )
    minutes = built.run().arrivals_min
    assert -10 < minutes[0] < minutes[9] < 2
    assert 8 < minutes[10] < minutes[19] < 11
    assert 4 < sum(trip.get("vType") == "habit" for trip in built.trips()) < 16


@pytest.mark.parametrize("way_round", ["", "xn ny"])
def test_no_car_passes_a_closure_before_it_opens(tmp_path, way_round):
    points = {"w": (-200, 0), "x": (0, 0), "y": (200, 0), "e": (400, 0), "n": (100, 500)}
    network = town(points, f"wx xy ye {way_round}", closed_until_min={"xy": 20})
    run = Built(tmp_path, network, [("w", "e", 10)], conditions=FIELD).run()
    lengths_m = [float(trip.get("routeLength")) for trip in Built(tmp_path, network).trips()]
    assert (run.teleports, len(run.arrivals_min)) == (0, 10)
    assert min(lengths_m) > 1300 if way_round else run.arrivals_min.min() > 20

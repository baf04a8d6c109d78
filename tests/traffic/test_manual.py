"""Each kind of junction, saturated, beside the Highway Capacity Manual as transportations-library has it."""

import json
import math

import pytest
import transportations_library as manual

from tests.traffic.streets import CROSSROADS, PLACES, SATURATED, flows, town


def close_to(capacity):
    return pytest.approx(capacity, rel=0.1)


def crossroads(**ends):
    """`ends` has the columns at the middle, such as control="stop", for all four streets or by street."""
    streets = {}
    for name, own in CROSSROADS.items():
        end = "to" if name[1] == "C" else "from"
        values = {column: value.get(name) if isinstance(value, dict) else value for column, value in ends.items()}
        streets[name] = own | {f"{column}_{end}": value for column, value in values.items()}
    return town(streets, speed_kmh=50, lanes=2)


def analysed(kind, facts):
    junction = kind(json.dumps(facts | {"analysis_period_h": 0.25}))
    junction.analyze()
    return junction


@pytest.mark.parametrize("main_vph", [200, 600, 900])
@pytest.mark.parametrize(("stream", "number"), [("SE", "9"), ("SN", "8"), ("SW", "7"), ("ES", "4")])
def test_two_way_stop(stream, number, main_vph):
    geometry = {"is_three_leg": False, "major_lanes_per_direction": 1}
    facts = {"demand": {"v2": main_vph, f"v{number}": 1}, "geometry": geometry, "heavy_vehicle_pct": 0}
    ours = flows(crossroads(control={"SC": "stop", "CN": "stop"}), {stream: SATURATED, "WE": main_vph})
    assert ours[stream] == close_to(analysed(manual.Twsc, facts).get_movement_capacity(number))
    assert ours["WE"] == close_to(main_vph)


@pytest.mark.parametrize(
    "others", [{}, {"EW": 400}, {"SN": 300}, {"SN": 150, "NS": 150, "EW": 150}, {"SN": 500, "NS": 500, "EW": 500}]
)
def test_all_way_stop(others):
    volumes = {"eb": 100, "wb": others.get("EW", 0), "nb": others.get("SN", 0), "sb": others.get("NS", 0)}
    facts = {
        way: {"lanes": [{"volume_left": 0, "volume_through": vph, "volume_right": 0}], "heavy_vehicle_pct": 0}
        for way, vph in volumes.items()
    }
    ours = flows(crossroads(control="stop"), {"WE": SATURATED} | others)
    assert ours["WE"] == close_to(analysed(manual.Awsc, facts).compute_lane_capacity("EB", 0))


def roundabout_entry(circulating_vph):
    entry = {"v_l": 0, "v_t": 0, "v_r": 0, "heavy_vehicle_pct": 0, "bypass": "None"}
    entry |= {"entry_lanes": 1, "circulating_lanes": 1, "exiting_lanes": 1}
    facts = {"nb": entry | {"v_t": 100}, "eb": entry | {"v_t": circulating_vph}, "sb": entry, "wb": entry, "phf": 1}
    return analysed(manual.Roundabouts, facts).get_lane_result("NB", 0)[1]


@pytest.mark.parametrize("circulating_vph", [100, 500, 900])
@pytest.mark.parametrize("kind", ["ring", "mini_roundabout", "give_way"])
def test_roundabouts_and_give_way_signs(kind, circulating_vph):
    """The manual's only give-way line is a roundabout's, so a turn to the kerb side at a sign is held to that."""
    if kind == "ring":
        places = PLACES | {"w": (-20, 0), "s": (0, -20), "e": (20, 0), "n": (0, 20)}
        ring = {name: {"roundabout": True, "today": "one_way", "speed_kmh": 30} for name in ("ws", "se", "en", "nw")}
        network = town(ring | {name: {"speed_kmh": 50} for name in ("Ww", "Ss", "Ee", "Nn")}, places)
    else:
        network = crossroads(control={"SC": kind})
    stream = "SE" if kind == "give_way" else "SN"
    ours = flows(network, {stream: SATURATED, "WE": circulating_vph})
    assert ours[stream] == close_to(roundabout_entry(circulating_vph))


def lane_group(green_s, eastbound, westbound_vph=1, lanes=1):
    """The first eastbound one, at a timer of two phases that each lose 4 s."""

    def approach(direction, phase, seconds, **own):
        timing = {"phase_no": phase, "duration_s": seconds + 4, "yellow_s": 4, "red_clearance_s": 0}
        zeros = (
            "volume_left volume_right volume_rtor pct_heavy_vehicles_left pct_heavy_vehicles_through ped_flow_ph "
            "bike_flow_ph initial_queue_through_veh initial_queue_left_veh exclusive_left_lanes exclusive_right_lanes "
            "grade_pct parking_maneuvers_h bus_stops_h"
        )
        return {
            **dict.fromkeys(zeros.split(), 0),
            **dict.fromkeys(("platoon_ratio_left", "platoon_ratio_through", "upstream_filtering_i"), 1),
            **dict.fromkeys(("shared_left_through_lane", "shared_right_through_lane", "parking_present"), False),
            **{"direction": direction, "volume_through": 1, "through_lanes": lanes, "receiving_lanes": lanes},
            **{"lane_width_ft": 12, "speed_limit_mph": 30, "opposing_right_turn_influences_gaps": True},
            **{"left_turn_mode": "NotPresent", "left_turn_sequence": "PermPerm", "through_phase": timing, **own},
        }

    approaches = [approach("EB", 2, green_s, **eastbound), approach("WB", 6, green_s, volume_through=westbound_vph)]
    approaches += [approach("NB", 8, 82 - green_s), approach("SB", 4, 82 - green_s)]
    facts = {"cycle_length_s": 90, "base_saturation_flow": 1900, "area_type_cbd": False, "control": "PretimedSignal"}
    junction = analysed(manual.SignalizedIntersection, facts | {"sneakers_per_cycle": 2, "approaches": approaches})
    return json.loads(junction.lane_groups_json())[0]


def timer(green_s, **ends):
    greens = {"WC": green_s, "CE": green_s, "SC": 82 - green_s, "CN": 82 - green_s}
    return crossroads(signal=True, cycle_s=90, signal_green_s=greens, **ends)


@pytest.mark.parametrize(("green_s", "lanes"), [(20, 1), (41, 1), (60, 1), (41, 2), (41, 3)])
def test_signal_on_a_timer(green_s, lanes):
    network = timer(green_s)
    network = type(network)(network.streets.assign(lanes=2 * lanes))
    ours = flows(network, {"WE": SATURATED, "SN": 200}, hours=1)
    assert ours["WE"] == close_to(lane_group(green_s, {}, lanes=lanes)["capacity"])


@pytest.mark.parametrize("oncoming_vph", [100, 300, 600])
def test_turn_from_a_pocket_across_oncoming_cars_on_green(oncoming_vph):
    left = {"volume_left": 100, "exclusive_left_lanes": 1, "left_turn_mode": "Permitted"}
    ours = flows(timer(50, pocket_l={"WC": 1}, pocket_m={"WC": 60}), {"WN": SATURATED, "EW": oncoming_vph})
    # The library gives the flow in the gaps. They begin when the oncoming queue has gone. Two more cars clear.
    unblocked_s = 50 - oncoming_vph * 40 / (1900 - oncoming_vph)
    in_gaps = lane_group(50, left, oncoming_vph)["sat_flow_permitted"]
    assert ours["WN"] == close_to((in_gaps * unblocked_s + 2 * 3600) / 90)


@pytest.mark.parametrize("freeway_vph", [1500, 3000, 4000])
def test_ramp_with_an_acceleration_lane(freeway_vph):
    streets = {"WC": {}, "CE": {}, "RC": {"highway": "motorway_link"}}
    network = town(streets, PLACES | {"R": (-400, -80)}, highway="motorway", today="one_way")
    speeds = {"freeway_ffs": 60, "ramp_ffs": 40, "accel_lane_length": 700, "phf": 1, "heavy_vehicle_pct": 0}
    merge = manual.RampSegment("on_ramp", freeway_lanes=2, freeway_demand=freeway_vph, ramp_demand=500, **speeds)
    merge.run_analysis()
    ours = flows(network, {"RE": SATURATED, "WE": freeway_vph}, hours=1)
    assert math.fsum(ours.values()) == close_to(min(merge.capacity_freeway, freeway_vph + merge.capacity_ramp))
    assert ours["RE"] > 1000

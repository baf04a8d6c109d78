"""People on foot, scooters, shuttles and ambulances, in towns small enough to work out by hand."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import ropp_geo as rg
from ropp_geo.graph.problem import build_problem
from ropp_geo.ingest.event.resolve import prepared, scenario_of
from ropp_geo.model.conditions import Conditions
from ropp_geo.model.context import Landmark
from ropp_geo.model.measures import Officer
from ropp_geo.optimize.clearance.safety import within_protection
from ropp_geo.optimize.clearance.schemes import Edit, Rules
from ropp_geo.optimize.clearance.starts import least_scheme
from ropp_geo.traffic.cars import WARM_UP_S
from ropp_geo.traffic.evaluate import evaluate
from ropp_geo.traffic.simulator import Simulator
from tests.traffic.streets import CROSSROADS, PLACES, TRAFFIC, town

BLOCK = {"A": (0, 0), "B": (600, 0), "C": (600, 400), "D": (0, 400), "E": (1200, 0), "V": (-300, 0)}
RING = {name: {"name": f"{name} Street"} for name in ("VA", "AB", "BE", "AD", "DC", "CB")}


def at(x, y):
    return shapely.Point(x / 111_000, y / 111_000)


def typed(x, y):
    return f"{y / 111_000:.7f},{x / 111_000:.7f}"


def trips(*rows):
    return rg.Demand(pd.DataFrame([{"venue_node": a, "destination_node": b, **counts} for (a, b), counts in rows]))


def scenario(network, demand, marks=(), **keys):
    event = rg.Event(**{"background": 0} | keys)
    network = prepared(rg.Network(network.streets, context=marks), event, demand)
    return scenario_of(event, network, demand)


def crossing_town(people, stream, *, hours=1, cars=2000, **columns):
    """A footway across the east arm of a crossroads, from the doors on its north to a station on its south."""
    streets = town(CROSSROADS, speed_kmh=50, lanes=2).streets
    for column, value in columns.items():
        for end in ("from", "to"):
            streets[f"{column}_{end}"] = (streets[f"{end}_node"] == "C") * value if column == "signal" else value
    streets.loc[streets["street_id"] == "CE", "geometry"] = shapely.LineString([at(0, 0), at(10, 0), at(400, 0)])
    footway = shapely.MultiLineString([shapely.LineString([at(10, 12), at(10, 0), at(10, -12)])])
    marks = [Landmark("venue", "", at(10, 12)), Landmark("station", "", at(10, -12)), Landmark("footway", "", footway)]
    keys = {"attendance": people * hours or None, "shares": {"transit": 1}, "leave_minutes": 60 * hours}
    return scenario(rg.Network(streets), trips((stream, {"vehicles": cars})), marks, gate_flow=3600, **keys)


def saturated_vph(found, measures=()):
    """The cars are ready at once and bring nobody, so that the footway's people are the only ones."""
    crowd = found.conditions.crowd._replace(occupancy=(0, 0, 0))
    conditions = Conditions(found.conditions.leave_minutes, 0, TRAFFIC, crowd=crowd)
    run = evaluate(replace(found, conditions=conditions), measures)
    drawn = run.simulator.replication((0,))
    drawn.cars["ready_s"] = WARM_UP_S
    outcome = run.simulator.run(
        run.simulator.roads(run.regime), drawn._replace(quirks=0 * drawn.quirks), most_minutes=55
    )
    return np.count_nonzero(np.isfinite(outcome.minutes) & (outcome.minutes > 10)) * 60 / 45


def right_turn_vph(people):
    """The model's and the manual's."""
    cycle_s, green_s = 90, 40
    of_green = people * cycle_s / green_s
    taken = of_green / 2000 if of_green <= 1000 else 0.4 + of_green / 10_000
    manuals = 1900 / 1.18 * green_s / cycle_s * (1 - taken)
    ours = saturated_vph(crossing_town(people, "SE", signal=True, cycle_s=cycle_s, signal_green_s=green_s))
    return ours, manuals


@pytest.mark.parametrize("people", [200, 500, 1000])
def test_a_right_turn_across_people_passes_what_the_manual_says(people):
    ours, manuals = right_turn_vph(people)
    assert ours == pytest.approx(manuals, rel=0.1)


def test_at_a_signal_people_hold_up_no_through_car_but_without_one_they_do():
    lit, unlit = (
        [saturated_vph(crossing_town(people, "WE", signal=signal)) for people in (0, 1000)] for signal in (True, False)
    )
    assert lit[1] == lit[0]
    assert unlit[1] == pytest.approx(unlit[0] / 2, rel=0.05)


def test_an_officer_lets_more_cars_through_a_crowd():
    found = crossing_town(3000, "SE", signal=True)
    assert saturated_vph(found, [Officer("C")]) > 1.5 * saturated_vph(found)


def test_a_car_leaves_once_its_people_have_walked_to_it():
    demand, marks = trips(("BE", {"vehicles": 10})), [Landmark("venue", "", at(0, 0))]
    alone, walked = (
        evaluate(scenario(town(RING, BLOCK), demand, marks, attendance=people), ()).summary for people in (None, 25)
    )
    assert walked["mean_arrival_min"] - alone["mean_arrival_min"] == pytest.approx(600 / 1.2 / 60, rel=0.05)


def test_people_cross_to_a_car_park_on_the_far_side_of_the_street_but_not_to_one_on_their_own():
    def crossing(side):
        park = shapely.MultiPoint([at(590, 5 * side), at(590, 40 * side), at(560, 5 * side)]).convex_hull
        marks = [Landmark("venue", "", at(5, 5)), Landmark("car_park", "", park, gates=("B",))]
        found = scenario(town(RING, BLOCK), trips(("BE", {"vehicles": 100})), marks, attendance=250, shares={"car": 1})
        return evaluate(found, ()).simulator.crossings.walks.across.people.sum()

    assert crossing(1) == 0 and crossing(-1) >= 250


def test_the_closure_that_is_suggested_for_a_crowded_street_ends_the_warning():
    marks = [Landmark("venue", "", at(0, 0)), Landmark("station", "", at(600, 0))]
    keys = {"attendance": 6000, "shares": {"transit": 1}}
    given = town(RING, BLOCK), trips(("VE", {"vehicles": 10})), marks
    (street,) = evaluate(scenario(*given, **keys), ()).summary["crowded_streets"]
    assert street["people_per_min"] == pytest.approx(6000 / 15, rel=0.02) and street["room_per_min"] == 240
    assert street["closure"]["street"] == "AB Street" and 15 <= street["closure"]["until"] <= 25
    for cure in ({"closure": [street["closure"]]}, {"pavement_m": 4}):
        assert evaluate(scenario(*given, **keys, **cure), ()).summary["crowded_streets"] == []


def last_min(network, **counts):
    simulator = Simulator(build_problem(network, trips(("WE", counts))), Conditions(0, 0, TRAFFIC))
    return np.mean([run.minutes[-1] for run in simulator.judge([simulator.today])[0]])


def test_scooters_cost_a_quarter_to_a_half_of_as_many_cars_and_a_bus_two():
    road = town({"WC": {}, "CE": {}}, PLACES, speed_kmh=50)
    assert last_min(road, vehicles=1500) < last_min(road, vehicles=1200, scooters=1200) < last_min(road, vehicles=1800)
    assert last_min(road, vehicles=1200, buses=100) == pytest.approx(last_min(road, vehicles=1400))


def test_scooters_go_round_a_road_that_bars_them():
    demand = trips(("VE", {"vehicles": 20, "scooters": 100}))
    barred = evaluate(scenario(town(RING, BLOCK), demand, street=[{"street": "AB Street", "scooters": False}]), ())
    flow = barred.forecast.event_flow.sum(axis=0)[::2]
    assert dict(zip(RING, flow, strict=True)) == {"VA": 50, "AB": 20, "BE": 50, "AD": 30, "DC": 30, "CB": 30}
    assert (
        barred.summary["scooters_p95_min"]
        > evaluate(scenario(town(RING, BLOCK), demand), ()).summary["scooters_p95_min"]
    )


def test_a_shuttle_takes_its_drive_and_its_stops_and_room_on_the_road():
    network, line = town(RING, BLOCK, speed_kmh=36), {"stops": ["V", "D", "E"], "every_min": 0.5, "stop_s": 60}
    (quiet,) = evaluate(
        scenario(network, trips(("EB", {"vehicles": 5})), shuttle=[line | {"every_min": 5}]), ()
    ).summary["shuttles"]
    assert quiet["today_min"] == pytest.approx((2300 / 10 / 0.88 + 60) / 60, rel=0.05)
    alone, shared = (
        evaluate(scenario(network, trips(("VE", {"vehicles": 900})), shuttle=lines), ()).summary
        for lines in ([], [line])
    )
    # Buses of two cars each have joined the queue twice a minute, ahead of the car that is ready at minute 14.
    assert shared["p95_arrival_min"] - alone["p95_arrival_min"] == pytest.approx(14 * 2 * 2 / 1890 * 60, rel=0.15)


def test_a_protected_way_is_timed_in_the_queues_and_changes_no_other_figure():
    network, way = town(RING | {"BE": {"speed_kmh": 5}}, BLOCK, speed_kmh=36), [{"from": "V", "to": "B"}]
    quiet, busy, untimed = (
        evaluate(scenario(network, trips(("VE", {"vehicles": cars})), protect=ways), ()).summary
        for cars, ways in ((5, way), (900, way), (900, []))
    )
    assert quiet["protected"][0]["today_min"] == pytest.approx(900 / 10 / 0.88 / 60, rel=0.05)
    assert busy["protected"][0]["today_min"] > 3 * quiet["protected"][0]["today_min"]
    assert busy | {"protected": []} == untimed


def test_the_nearest_hospital_is_always_timed_with_a_warning_where_a_plan_slows_it(caplog):
    marks = [
        Landmark("venue", "", at(-300, 0)),
        Landmark("hospital", "Far", at(1200, 0)),
        Landmark("hospital", "Near", at(600, 0)),
    ]
    network = rg.Network(town(RING, BLOCK).streets, context=marks)
    demand = trips(("VE", {"vehicles": 5}))
    plan = rg.solve(network, demand, convert="needed", minutes=False).with_changes(directions={"AB": "forward"})
    with caplog.at_level(logging.WARNING):
        ways = rg.check(network, demand, plan, background=0).summary["protected"]
    assert {way["name"]: way["slowed"] for way in ways} == {
        "From Near to the venue": True,
        "From the venue to Near": False,
    }
    assert "From Near to the venue: at worst an ambulance takes" in caplog.text


@pytest.mark.parametrize(("limit", "stays"), [(1, False), (5, True)])
def test_a_measure_that_slows_a_protected_way_beyond_its_limit_is_taken_back(limit, stays):

    way = {"from": "E", "to": "V", "max_delay_min": limit}
    found = scenario(town(RING, BLOCK), trips(("VE", {"vehicles": 5})), protect=[way])
    rules = Rules(evaluate(found, ()).simulator, found.limits)
    least, harmless = least_scheme(rules), Officer("A")
    scheme = rules.apply(least, Edit((rules.corridor([2]), (harmless,))))
    kept = within_protection(rules, scheme, least)
    assert harmless in kept.chosen and (kept.directions == scheme.directions).all() == stays


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"protect": [{"from": "Mercy Hospitl", "to": "V"}]},
            r"protect\]\] 1: no one place is called 'Mercy Hospitl'. Did you mean Mercy Hospital",
        ),
        (
            {"protect": [{"from": "E", "to": "V"}], "closure": [{"street": "VA Street"}]},
            "no open street leads from E to V",
        ),
        ({"protect": [{"from": typed(0, 5000), "to": "V"}]}, "over 300 m from every junction"),
        ({"shuttle": [{"stops": ["V", "AB Street"], "every_min": 5}]}, "AB Street is a whole street"),
        ({"attendance": 5, "doors": "North Door"}, "'North Door'"),
    ],
)
def test_a_place_or_a_way_that_does_not_exist_is_refused_by_name(keys, words):
    marks = [Landmark("hospital", "Mercy Hospital", at(600, 0))]
    with pytest.raises(rg.InputError, match=words):
        scenario(town(RING, BLOCK), trips(("AB", {"vehicles": 5})), marks, **keys)

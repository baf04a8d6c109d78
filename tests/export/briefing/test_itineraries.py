import pytest

from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.model import Demand
from tests.export.briefing.plans import draw, edit, town, with_columns
from tests.support import make_network


def steps(network, path):
    (route,) = build_briefing(draw(network, routes=[(10, path)])).routes
    return [step.sentence for step in route.steps]


def test_a_route_in_words_refers_to_control_points():
    network = edit(town(), "exit_to", {(3, 4): True})
    (route,) = build_briefing(draw(network, (5, 6, 7), routes=[(10, (5, 6, 7, 3, 4))])).routes
    assert route.text == (
        "Start at High Street / First Avenue. Head east on High Street, for 200 m. "
        "Turn left onto Third Avenue at point 3, for 100 m. Turn right onto North Road, for 100 m. "
        "Leave the area at North Road / Fourth Avenue."
    )


def test_a_change_of_name_is_told_and_so_is_a_turn_that_keeps_it():
    network = edit(town(), "name", {(6, 7): "Hill Road", (7, 11): "Hill Road"})
    assert steps(network, (5, 6, 7, 11))[1:] == [
        "Continue onto Hill Road, for 100 m.",
        "Turn right to stay on Hill Road, for 100 m.",
    ]


def test_turns_between_unnamed_streets_are_told_but_bends_are_not():
    assert steps(town([""] * 8), (5, 1, 2, 6)) == [
        "Head north on unnamed street, for 200 m.",
        "Turn right onto unnamed street, for 100 m.",
    ]


def test_a_fork():
    network = with_columns(make_network([(5, 6, 100), (6, 4, 220), (6, 12, 220)]), name=["A", "B", "C"])
    assert steps(network, (5, 6, 4))[1] == "Keep left onto B, for 220 m."
    assert steps(network, (5, 6, 12))[1] == "Keep right onto C, for 220 m."


@pytest.mark.parametrize(
    ("path", "words"), [((9, 10, 11, 15), "exit 1 onto Third"), ((9, 10, 11, 12), "exit 2 onto Low")]
)
def test_roundabout_exits_are_counted(path, words):
    ring = [(10, 11), (11, 7), (7, 6), (6, 10)]
    arms = [(9, 10), (11, 15), (11, 12), (7, 3)]
    network = make_network(
        [(*ends, 100, "forward", "one_way") for ends in ring] + [(*ends, 100, "free", "two_way") for ends in arms]
    )
    network = with_columns(network, roundabout=[True] * 4 + [False] * 4, name=[""] * 4 + ["In", "Third", "Low", "Up"])
    assert steps(network, path)[1] == f"Join the roundabout and take {words}, for 200 m."
    assert steps(network, (9, 10, 11, 7, 3))[1] == "Join the roundabout and take exit 3 onto Up, for 300 m."


def test_shares_are_of_all_gates_together_and_the_busiest_comes_first():
    plan = draw(town(), routes=[(20, (1, 2, 6)), (30, (1, 5, 6)), (50, (7, 6)), (5, (6,))])
    plan.demand = Demand(plan.demand.trips.assign(venue=["Arena", "Arena", "Hall"]))
    routes = build_briefing(plan).routes
    assert [(route.journey.venue, route.share) for route in routes] == [
        ("Arena", 0.5),
        ("Arena", 0.3),
        ("Arena", 0.2),
        ("Hall", 1),
    ]
    assert routes[-1].text == "Start at High Street / Second Avenue. Arrive at High Street / Second Avenue."

import pytest

import ropp_geo as rg
from ropp_geo.ingest.event.facts import with_facts
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.event.measures import entry_for, records_in
from ropp_geo.model.measures import Green, Hold, Officer, OneWay, TurnBan
from tests.ingest.event.town import named_town
from tests.ingest.towns import Town
from tests.support import all_turns, grid, make_demand


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return named_town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def places(town):
    network = town.fetch(radius_m=650, vehicles=600)
    return Gazetteer(network, rg.spread_demand(network, town.point(0, 0), 600))


def ends(places, arcs):
    return [tuple(places.junction_ids[node] for node in (places.graph.tail[a], places.graph.head[a])) for a in arcs]


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("w. lane ave", "West Lane Avenue"),
        ("Lane Avenue", "West Lane Avenue"),
        ("RUE DE L’EGLISE", "Rue de l'Église"),
        ("台灣大道1段", "臺灣大道一段"),
        ("Bahnhofstr.", "Bahnhofstraße"),
        ("Elm St", "Elm Street"),
        ("Elm Pl", "Elm Place"),
        ("sr-315", "High Street"),
    ],
)
def test_a_street_by_any_usual_spelling(places, typed, name):
    assert set(places.network.streets["name"][places.street(typed)]) == {name}


@pytest.mark.parametrize("typed", ["Mill Ln / High St", "high street & mill lane", "SR 315/Mill Lane", "48.0001,11.0"])
def test_a_junction(town, places, typed):
    assert [places.junction_ids[node] for node in places.junction(typed)] == [town.node(0, 0)]


def test_a_stretch_runs_from_one_cross_street_to_the_other(town, places):
    way = [town.node(200, y) for y in (200, 0, -200)]
    assert ends(places, places.stretch("Back Lane", "North Rd", "台灣大道一段")) == [(way[0], way[1]), (way[1], way[2])]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda places: places.street("Mil Lane"), "No street is called 'Mil Lane'. The nearest: Mill Lane"),
        (lambda places: places.street("Elm"), "nearest: Elm (Street; Elm Place|Place; Elm Street)"),
        (lambda places: places.junction("Mill Lane / Back Lane"), "Mill Lane does not meet Back Lane. The nearest: "),
        (lambda places: places.junction("Mill Lane"), "two streets"),
        (lambda places: places.junction("11.0,48.0"), "latitude first"),
        (lambda places: places.stretch("Mill Lane", "High St", "SR 315"), "the same place"),
        (lambda places: places.car_park("Mill Garag"), "The nearest: Mill Garage"),
    ],
)
def test_a_name_with_no_match_is_refused_with_the_nearest(places, ask, message):
    with pytest.raises(rg.InputError, match=message):
        ask(places)


def test_streets_that_meet_twice_are_refused_with_both_places(tmp_path):
    town = Town(tmp_path).grid(200)
    town.way((-200, 200), (0, 300), (200, 200), name="Crescent")
    with pytest.raises(rg.InputError, match=r"more than once: .*\(48\.00.*; .*\(48\.00"):
        Gazetteer(town.fetch()).junction("Crescent / Street 200")


def test_a_dual_carriageway_is_one_street_whose_lanes_are_shared(tmp_path):
    town = Town(tmp_path)
    for y, xs in ((0, (-200, 0, 200, 400)), (20, (400, 200, 0, -200))):
        town.way(*((x, y) for x in xs), highway="primary", oneway="yes", name="Ring Road")
    for x in (-200, 0, 200, 400):
        town.way((x, -200), (x, 0), (x, 20), (x, 200), name=f"Cross {x + 200}")
    network = town.fetch()
    entry = {"street": "Ring Road", "from": "Cross 200", "to": "Cross 400", "lanes": 5}
    network = with_facts(network, rg.Event(street=[entry]))
    assert (network.streets["lanes_source"] == "given").sum() == 2
    assert [town.street(network, (0, y), (200, y)).lanes for y in (0, 20)] == [3, 2]


def test_a_roundabout_is_the_junction_of_its_streets(tmp_path):
    town = Town(tmp_path)
    ring = [(20, 0), (0, 20), (-20, 0), (0, -20)]
    town.way(*ring, ring[0], junction="roundabout")
    for (x, y), name in zip(ring, ["Long Road", "Top Road", "Long Road", "Low Road"], strict=True):
        town.way((x, y), (10 * x, 10 * y), name=name)
    places = Gazetteer(town.fetch())
    assert len(places.junction("Top Road / Low Road")) == 4
    assert len(places.stretch("Long Road", town.node(200, 0), town.node(-200, 0))) == 2


def test_a_turn_that_may_be_several_is_refused_with_the_words_for_each(town, places):
    entry = {"kind": "turn_ban", "at": "Back Lane / High Street", "from": "High Street", "to": "Back Lane"}
    with pytest.raises(rg.InputError, match=r'4 turns.*from = "High Street eastbound", to = "Back Lane northbound"'):
        records_in(places, entry)
    assert len(records_in(places, entry, all_that_fit=True)) == 4
    west, north = (town.street(places.network, (200, 0), end).street_id for end in ((400, 0), (200, 200)))
    exact = entry | {"from": "High St westbound", "to": "Back Lane northbound"}
    assert records_in(places, exact) == [TurnBan(west, town.node(200, 0), north)]


@pytest.mark.parametrize("has_names", [True, False])
def test_every_measure_can_be_written_as_an_entry_that_means_it(town, places, has_names):
    places = places if has_names else Gazetteer(grid(3, 3), make_demand([(1, 9, 5), (2, 9, 5)]))
    records = [OneWay(street, way) for street in places.street_ids for way in (True, False)]
    records += [*map(Officer, places.junction_ids), *(TurnBan(*turn) for turn in all_turns(places.network)[::5])]
    records += [Hold(gate, 10) for gate in places.demand.trips["venue_node"].unique()]
    if has_names:
        records.append(Green(town.street(places.network, (0, 0), (200, 0)).street_id, town.node(0, 0), 60))
        assert entry_for(places, records[-1])["from"] == "High Street westbound"
    assert [each for each in records if records_in(places, entry_for(places, each)) != [each]] == []


def test_corrections_reach_their_streets_and_can_be_made_twice(town, places):
    stretch = {"street": "Back Lane", "from": "North Road", "to": "High Street"}
    event = rg.Event(
        street=[{**stretch, "oneway": True, "lanes": 3, "speed_kmh": 20, "control": "stop"}],
        closure=[{"street": "Elm Pl", "until": 20}, {"street": "Elm St", "from": "High St", "to": "North Rd"}],
    )
    network = with_facts(places.network, event)
    street = town.street(network, (200, 200), (200, 0))
    assert (street.from_node, street.today, street.rule) == (town.node(200, 200), "one_way", "forward")
    assert (street.lanes, street.speed_kmh, street.speed_source, street.control_to) == (3, 20, "given", "stop")
    closed = network.streets[network.streets["closed_until_min"] > 0]
    assert {*closed[["name", "closed_until_min", "rule"]].itertuples(False, None)} == {
        ("Elm Place", 20, "free"),
        ("Elm Street", 1440, "closed"),
    }
    assert with_facts(network, event).streets.equals(network.streets)


def test_find_takes_a_part_of_one_name(places):
    assert [places.find(text)[:2] for text in ("eglise", "elm lot", "Mill Ln / High St")] == [
        ("street", "Rue de l'Église"),
        ("car_park", "Elm Lot"),
        ("junction", places.find("48.0,11.0")[1]),
    ]

import pytest
import shapely

from ropp_geo import Place, fetch_network
from ropp_geo.model.plane import Plane
from tests.ingest.towns import Town


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path).grid()


def marks(town, kind, *venues, **options):
    """The landmarks of a kind, with their shapes in the town's metres."""
    context, plane = town.fetch(*venues, **options).context, Plane([town.lat], [town.lon])
    return [mark._replace(shape=plane.project(mark.shape)) for mark in context if mark.kind == kind]


@pytest.mark.parametrize(
    ("tags", "spaces"),
    [
        ({}, 100),
        ({"capacity": "1,200"}, 1200),
        ({"capacity": "ca. 80"}, 80),
        ({"capacity": "yes"}, 100),
        ({"parking": "multi-storey"}, 400),
        ({"parking": "multi-storey", "building:levels": "6"}, 600),
        ({"parking": "underground", "building:levels": "9"}, 200),
        ({"parking": "rooftop", "building:levels": "9"}, 100),
        ({"parking": "street_side"}, 200),
        ({"access": "private", "motorcar": "yes"}, 100),
        *(({"access": access}, None) for access in ("private", "no", "permit", "customers")),
        ({"parking": "garage_boxes"}, None),
        ({"hgv": "designated"}, None),
        ({"capacity": "5"}, None),
        ({"capacity": "30", "capacity:disabled": "30"}, None),
    ],
)
def test_who_may_park_and_how_many(town, tags, spaces):
    town.car_park(220, 220, 290, 260, **tags)
    assert [park.capacity for park in marks(town, "car_park") if park.open] == ([spaces] if spaces else [])


def test_a_car_park_for_customers_counts_beside_the_venue(town):
    town.car_park(20, 20, 90, 60, access="customers")
    assert [park.open for park in marks(town, "car_park")] == [True]


def test_a_car_park_may_be_a_node_or_a_multipolygon_and_counts_once(town):
    town.node(-100, -100, amenity="parking", capacity="70", name="Point")
    town.car_park(220, 220, 290, 260)
    town.node(250, 240, amenity="parking", capacity="90", name="Twice")
    halves = (
        town.way((20, 20), (160, 20), (160, 160), highway=""),
        town.way((20, 20), (20, 160), (160, 160), highway=""),
    )
    members = [*(("way", half, "outer") for half in halves), ("way", town.outline(40, 40, 110, 120), "inner")]
    town.relations.append((members, {"type": "multipolygon", "amenity": "parking", "name": "Ring"}))
    assert {park.name: park.capacity for park in marks(town, "car_park")} == {"Point": 70, "Twice": 90, "Ring": 500}


def test_the_venue_is_the_stadium_at_its_point(town):
    town.outline(-390, -390, 390, 390, leisure="sports_centre", name="Sports Park")
    town.outline(20, 20, 180, 180, leisure="stadium", name="The Bowl")
    town.outline(220, 20, 380, 180, leisure="stadium", name="Annexe")
    (venue,) = marks(town, "venue", (170, 100))
    assert (venue.name, venue.shape.bounds) == ("The Bowl", pytest.approx((20, 20, 180, 180), abs=0.1))


def test_a_venue_with_no_outline_keeps_its_point_and_name(town):
    (venue,) = (m for m in fetch_network(Place("Fair", 48, 11), osm=town.write()).context if m.kind == "venue")
    assert (venue.name, venue.lat_lon) == ("Fair", (48, 11))


def test_surroundings_are_cut_to_the_area(town):
    town.way((-9000, 90), (9000, 90), highway="", railway="rail")
    town.way((-9000, 70), (9000, 70), highway="", railway="subway", tunnel="yes")
    town.outline(300, 300, 5000, 5000, natural="water", name="Mere")
    town.node(100, -100, amenity="hospital", name="General")
    town.node(490, 490, amenity="hospital")
    town.outline(-90, -90, -50, -50, amenity="fire_station")
    (railway,), (water,), (hospital,), (station,) = (
        marks(town, kind, radius_m=500) for kind in ("railway", "water", "hospital", "fire_station")
    )
    assert (railway.shape.length, water.shape.area, station.shape.area) == pytest.approx((1000, 200**2, 1600), rel=0.02)
    assert (water.name, hospital.name) == ("Mere", "General")


@pytest.mark.parametrize("northwards", [1, -1])
def test_the_sea_lies_to_the_right_of_the_coast(town, northwards):
    town.way((450, -3000 * northwards), (450, 10), highway="", natural="coastline")
    town.way((450, 10), (450, 3000 * northwards), highway="", natural="coastline")
    (sea,) = marks(town, "water")
    assert [sea.shape.contains(shapely.Point(x, 0)) for x in (1000, 0)] == [northwards > 0, northwards < 0]


def test_a_lake_that_an_extract_cuts_is_not_closed_across_the_land(town):
    town.way(
        (500, 0),
        (600, 0),
        (600, 900),
        (-600, 900),
        (-600, 0),
        (-500, 0),
        (0, 800),
        (500, 0),
        highway="",
        natural="water",
    )
    missing = f'<node id="{town.node(0, 800)}"'
    kept = [element for element in town.elements() if not element.startswith(missing)]
    town.elements = lambda: kept
    (shore,) = marks(town, "water")
    assert (shore.shape.area, shore.shape.length) == pytest.approx((0, 3200), abs=2)

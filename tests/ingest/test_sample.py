import osmium

from ropp_geo.ingest.helsinki import HELSINKI_EXTRACT, HELSINKI_VENUES
from ropp_geo.ingest.osm.fetch import fetch_network
from ropp_geo.ingest.places.spread import spread_demand


def test_the_sample_has_what_the_demo_shows(caplog):
    network = fetch_network(HELSINKI_VENUES, osm=HELSINKI_EXTRACT)
    demand = spread_demand(network, HELSINKI_VENUES, 2000)
    assert network.streets[["signal_to", "exit_to", "banned_turns"]].any().all()
    assert set(demand.trips.venue) == {venue.name for venue in HELSINKI_VENUES}
    assert caplog.text.count("WARNING") == caplog.text.count("Siltasaarenkatu (a turn is banned Mo-Fr 7-18)") == 1


def test_the_sample_holds_only_roads_and_carries_its_credit():
    assert all("highway" in way.tags for way in osmium.FileProcessor(HELSINKI_EXTRACT, osmium.osm.WAY))
    assert "OpenStreetMap contributors" in HELSINKI_EXTRACT.with_name("README.md").read_text("utf-8")

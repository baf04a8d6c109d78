"""Streets from OpenStreetMap that a briefing once got wrong."""

import numpy as np

import ropp_geo as rg
from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.briefing.itineraries import steps_along
from ropp_geo.export.briefing.services import transit_routes
from ropp_geo.export.briefing.ways import Router
from ropp_geo.graph.arrays import today_directions
from tests.support import ROOT


def briefing_of(case, **options):
    network = rg.fetch_network((47, 8), osm=ROOT / f"tests/ingest/osm/cases/{case}.osm", **options)
    return Briefing(rg.Plan(network, today_directions(network), np.zeros(len(network.streets), bool)), None)


def test_a_tram_in_the_street_is_listed_with_the_buses():
    today = briefing_of("line-4")
    assert "tram 4" in transit_routes(today.site)
    streets = today.plan.network.streets
    closed = today.plan.with_changes(directions=dict.fromkeys(streets.street_id[streets.tram_routes != ""], "closed"))
    assert {route for each in Briefing(closed, None).diversions for route in each.routes} == {"tram 4"}


def test_a_roundabouts_exits_are_counted_with_the_side_street_that_the_network_leaves_out():
    site = briefing_of("roundabout", roads="main").site
    start, end = (
        [node for node, arms in enumerate(site.arms) if len(arms) == 1 and site.names[arms[0] >> 1] == name]
        for name in ("South Road", "West Road")
    )
    way = Router(site, site.plan.directions, site.turns.standing).way(start, end)
    steps = [step.words for step in steps_along(site, way.arcs, {})]
    assert "Join the roundabout and take exit 3 onto West Road" in steps

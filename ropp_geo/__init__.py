"""One-way street plans that get event traffic home and cut nobody off.

A whole script::

    import ropp_geo as rg

    demand = rg.read_demand("demand.csv")
    network = rg.fetch_network(demand.venues, radius_m=1500)
    plan = rg.solve(network, demand, objective="clearance", convert="needed")
    rg.draw_map(plan)

A point is (latitude, longitude) in WGS 84 degrees; only geometries put longitude first. Units are in
the names: `_m` metres, `_s` seconds, `_min` minutes. The names of this module are the whole public API.
"""

import lazy_loader

from ropp_geo import report

# The names are listed once, in __init__.pyi, for type checkers and for this import on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _cell_html(shown):
    from ropp_geo.export.notebook import cell_html

    return cell_html(shown)


def _from_osmnx(graph):
    from ropp_geo.ingest.osm.osmnx_graph import network_from_osmnx

    return network_from_osmnx(graph)


report.Shown._html = _cell_html
report.Shown._from_osmnx = _from_osmnx

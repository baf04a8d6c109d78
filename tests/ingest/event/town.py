"""A town with names, for events."""

from tests.ingest.towns import Town

ACROSS = {400: "Rue de l'Église", 200: "North Road", 0: "High Street", -200: "臺灣大道一段", -400: "Elm Place"}
UP = {-400: "West Lane Avenue", -200: "Elm Street", 0: "Mill Lane", 200: "Back Lane", 400: "Bahnhofstraße"}


def named_town(folder):
    """A grid of 200 m blocks. High Street is route SR 315, and has signals at Mill Lane."""
    town = Town(folder).grid()
    for _, tags in town.ways:
        kind, line = tags["name"].split()
        tags["name"] = (ACROSS if kind == "Street" else UP)[int(line)]
        tags["ref"] = "SR 315" * (tags["name"] == "High Street")
    for far, near in (((900, 0), (400, 0)), ((-900, 0), (-400, 0))):
        town.way(near, far, highway="primary", name="High Street")
    town.node(0, 0, highway="traffic_signals")
    town.car_park(20, 20, 90, 90, name="Mill Garage", capacity="400")
    town.car_park(-190, 20, -120, 90, name="Elm Lot", capacity="400")
    town.write()
    return town


def keys_for(town, **more):
    return {"venue": town.point(0, 100), "osm": town.path, "radius_m": 650, "vehicles": 600, "background": 0, **more}

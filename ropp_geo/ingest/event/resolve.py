"""From an event's paths and names to a scenario, once."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ropp_geo.errors import InputError
from ropp_geo.ingest.event.facts import changed_car_parks, with_facts
from ropp_geo.ingest.event.gazetteer import Gazetteer, plain
from ropp_geo.ingest.event.measures import records_of
from ropp_geo.ingest.event.places import with_places
from ropp_geo.ingest.osm.at_hour import at_hour, reading_for
from ropp_geo.ingest.places.snap import snap_demand
from ropp_geo.ingest.places.spread import spread_fleet
from ropp_geo.model import Demand, Network, Place, as_network
from ropp_geo.model.demand import EXIT_FLOW
from ropp_geo.model.event import Event
from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import OneWay
from ropp_geo.model.scenario import Scenario
from ropp_geo.report import log, progress

NETWORK_FILE, DEMAND_FILE = "network.geojson", "demand.csv"  # as `plan` writes them, beside the event file
_LONG_WAIT_MIN = 15


class Gathered(NamedTuple):
    """An event's streets with its facts, and its cars before they are put on junctions."""

    event: Event  # with the files that were found
    network: Network
    trips: Demand | None
    venues: list[Place]  # those that are given apart from the trips

    def demand(self) -> Demand:
        event, crowd = self.event, self.event.conditions.crowd
        _report_attendance(event, self.network)
        if self.trips:
            return snap_demand(self.network, self.trips)
        others = crowd.vehicles("scooter"), 0 if crowd.shuttles else crowd.vehicles("shuttle")
        spread = spread_fleet(as_network(self.network), self.venues, _cars(event) or 0, event.walk_m, *others)
        return spread._scaled(gates=event.exit_flow / EXIT_FLOW) if "exit_flow" in event.given else spread


def spread_for(event: Event, network: Network) -> Demand:
    """The event's `vehicles` or `attendance` on a prepared network, as `plan` spreads them."""
    return Gathered(event, network, None, _venues(event, network)).demand()


def _cars(event: Event) -> int | None:
    """Those that are to be spread. A plan is made for one at least."""
    return max(event.conditions.crowd.vehicles("car"), 1) if event.attendance and not event.trips else event.vehicles


def _report_attendance(event: Event, network: Network) -> None:
    if not event.attendance:
        if unused := [name for name in ("shares", "occupancy", "doors", "pavement_m") if name in event.given]:
            log.warning("There is no attendance, so %s is not used.", " and ".join(unused))
        return
    crowd = event.conditions.crowd
    log.info("%s", crowd.as_sum() + " The trips' own vehicles take the place of these." * bool(event.trips))
    if crowd.shuttles and (runs := crowd.vehicles("shuttle")):
        last_min = (runs - 1) / sum(1 / each.every_min for each in crowd.shuttles) + event.conditions.curve[0][0]
        if last_min > event.conditions.curve[-1][0] + _LONG_WAIT_MIN:
            log.warning(
                "The shuttles need until minute %.0f to take their %d loads. Run them more often.", last_min, runs
            )
    if not any(mark.kind == "footway" for mark in network.context):
        log.info("The network has no footways, so people walk along its streets. A fetch with an attendance adds them.")


def gather(event: Event) -> Gathered:
    """Read or fetch all that an event names."""
    from ropp_geo.ingest.layers.network_file import read_network
    from ropp_geo.ingest.tables.demand_file import read_demand

    event, trips = _with_files_found(event), None
    if path := event.path("trips"):
        progress(f"Reading {path}")
        trips = read_demand(path, places=event.path("places"), encoding=event.text_encoding)
    if path := event.path("network"):
        progress(f"Reading {path}")
        with reading_for(event.ends):
            network = read_network(path, fields=event.fields)
        venues = [] if trips else _venues(event, network)
        if not event.ends and event.objective == "clearance":
            at_hour(network, None)  # names them, as a fetch does
        if changed := changed_car_parks(network, event):
            network = network.with_streets(network.streets)
            network.context = tuple(changed.get(each, each) for each in network.context)
    else:
        venues = _venues(event, None)
        with reading_for(event.ends):
            network = _fetched(event, [*(trips.venues if trips else ()), *venues])
    if event.car_park and trips:
        log.warning("The trips say where the cars start, so [[car_park]] moves none. It goes with vehicles.")
    return Gathered(event, prepared(network, event, trips or venues or None), trips, venues)


def prepared(network: Network, event: Event, venues: Any = None) -> Network:
    """The network as the event has it. `venues` choose the core, where that is asked for."""
    # A core was cut after the facts were put in, and may have lost the streets that they name.
    if not (event.core and network.branches is not None):
        if event.ends:
            network = at_hour(network, event.ends)
        network = with_facts(_with_measurements(network, event), event)
        network = network.core(venues) if event.core else network
    return with_places(network, event, venues if isinstance(venues, Demand) else None)


def _with_measurements(network: Network, event: Event) -> Network:
    def found(key: str, column: str) -> Path | None:
        if (path := event.path(key)) is None or path.exists():
            return path
        if column not in network.streets:
            raise event.fault(f"{key} is {getattr(event, key)!r}, but there is no file {path}.", key)
        log.warning("There is no %s, so the %s that the network already has are used.", path, key)
        return None

    if path := found("signals", "cycle_s_to"):
        from ropp_geo.ingest.signals.reading import with_signals

        network = with_signals(network, path, event.path("signal_positions"))
    if path := found("counts", "count_vph_forward"):
        from ropp_geo.ingest.tables.counts import with_counts

        network = with_counts(network, path)
    return network


def scenario_of(event: Event, network: Network, demand: Demand) -> Scenario:
    """For a prepared network, and a demand that is on its junctions."""
    return Scenario(network, demand, event.conditions, limits_of(event, network, demand))


def limits_of(event: Event, network: Network, demand: Demand) -> Limits:
    if not (event.measure or event.forbid):
        return event.limits
    places = Gazetteer(network, demand)
    keep, forbid = (records_of(places, event, name) for name in ("measure", "forbid"))
    one_ways = [each.street for each in keep if isinstance(each, OneWay)]
    if len({each.place for each in keep}) < len(keep) or len(set(one_ways)) < len(one_ways):
        raise event.fault("two entries of [[measure]] ask for different things in one place.", "measure", 0)
    if both := [each for each in keep if each.place in forbid]:
        raise event.fault(f"the same {both[0].kind} is in both [[measure]] and [[forbid]].", "forbid", 0)
    return replace(event.limits, keep=keep, forbid=forbid)


def _with_files_found(event: Event) -> Event:
    """A folder that was moved away from its inputs still has the copies that `plan` made of them."""
    from ropp_geo.ingest.tables.demand_file import read_demand

    def copy_of(name: str, keys: tuple[str, ...]) -> Path | None:
        for key in keys:
            if (path := event.path(key)) and not path.exists():
                if not (
                    event.origin.text and (event.folder / name).is_file() and (event.folder / "plan.geojson").exists()
                ):
                    raise event.fault(f"{key} is {getattr(event, key)!r}, but there is no file {path}.", key)
                log.warning("There is no %s, so the %s that was made from it is used as it is.", path, name)
                return event.folder / name
        return None

    found = event
    if network := copy_of(NETWORK_FILE, ("osm", "network")):
        found = found.with_changes(network=network, fields=None)
        with suppress(InputError):
            if read_demand(event.folder / DEMAND_FILE).trips["vehicles"].sum() == _cars(event):
                found = found.with_changes(trips=event.folder / DEMAND_FILE, car_park=None)
    if trips := copy_of(DEMAND_FILE, ("trips", "places")):
        found = found.with_changes(trips=trips, places=None, text_encoding=None)
    return found


def _venues(event: Event, network: Network | None) -> list[Place]:
    """Places of one name would count as the gates of one venue, so they are numbered."""
    from ropp_geo.ingest.places.locate import locate_venue

    progress("Finding the venues")
    known = [Place(each.name, *each.lat_lon) for each in (network.context if network else ()) if each.kind == "venue"]
    by_name = {plain(each.name): each for each in known}
    texts = (event.venue,) if isinstance(event.venue, str) else event.venue or ()
    try:
        found = [by_name.get(plain(text)) or locate_venue(text, osm=event.path("osm")) for text in texts]
    except InputError as error:
        raise event.fault(error.args[0], "venue") from None
    venues = list(dict.fromkeys(found or known))
    if not (venues or event.trips):
        raise event.fault("say where the event is: set venue in [area], or trips in [demand].", "")
    names = [venue.name for venue in venues]
    return [
        venue._replace(name=f"{venue.name} {number}") if names.count(venue.name) > 1 else venue
        for number, venue in enumerate(venues, 1)
    ]


def _fetched(event: Event, venues: list[Place]) -> Network:
    from ropp_geo.ingest.osm.fetch import fetch_network

    if not venues:
        raise InputError(f"{event.path('trips')} gives no venue's coordinates. Add them, or --venue LAT,LON.")
    names = ("radius_m", "overpass_url", "oneways", "roads", "walk_m")
    options: dict[str, Any] = {"osm": event.path("osm"), "vehicles": _cars(event), "on_foot": bool(event.attendance)}
    options |= {name: getattr(event, name) for name in names}
    network = fetch_network(venues, **options)
    # A car park that is opened has no driveways yet, and one that is shut sends its cars on to others.
    changed = changed_car_parks(network, event)
    return fetch_network(venues, car_parks=changed.values(), **options) if changed else network

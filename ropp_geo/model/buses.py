"""What `keep_buses` rules out."""

from collections import defaultdict

from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure, OneWay, TurnBan
from ropp_geo.model.network import Network


class KeptBuses:
    """The routes on each street. There are none unless the limits keep them."""

    def __init__(self, network: Network, limits: Limits) -> None:
        streets = network.streets
        texts = streets["bus_routes"] if limits.keep_buses and "bus_routes" in streets else [""] * len(streets)
        routes = [{*text.split(";")} - {""} for text in texts]
        self._routes = defaultdict(set, zip(streets["street_id"], routes, strict=True))
        self.on_street = [*map(bool, routes)]

    def hindered_by(self, measure: Measure) -> bool:
        """Whether it changes one of their streets, or bans a turn between two streets of one route."""
        if isinstance(measure, TurnBan):
            return bool(self._routes[measure.street] & self._routes[measure.onward])
        return isinstance(measure, OneWay) and bool(self._routes[measure.street])

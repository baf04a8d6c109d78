"""What `keep_buses` rules out."""

from collections import defaultdict

from ropp_geo.model.limits import Limits
from ropp_geo.model.measures import Measure, OneWay, TurnBan
from ropp_geo.model.network import Network


class KeptBuses:
    """The routes on each street. There are none unless the limits keep them."""

    def __init__(self, network: Network, limits: Limits) -> None:
        streets = network.streets
        self._routes = defaultdict[str, set[str]](set)
        if limits.keep_buses and "bus_routes" in streets:
            texts = zip(streets["street_id"], streets["bus_routes"], strict=True)
            self._routes |= {street: routes for street, text in texts if (routes := {*text.split(";")} - {""})}
        self.on_street = streets["street_id"].isin([*self._routes]).to_numpy()

    def hindered_by(self, measure: Measure) -> bool:
        """Whether it changes one of their streets, or bans a turn between two streets of one route."""
        if isinstance(measure, TurnBan):
            return bool(self._routes[measure.street] & self._routes[measure.onward])
        return isinstance(measure, OneWay) and bool(self._routes[measure.street])

"""Who drives where."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ropp_geo.errors import InputError

MAX_VEHICLES = 10_000_000  # on one trip
EXIT_FLOW = 900  # cars an hour through one exit lane of a car park, where nobody says
OTHER_VEHICLES = ("scooters", "buses")  # optional columns, beside `vehicles`, which is cars
ENDS = ("venue", "destination")
DEMAND_COLUMNS = (
    *("venue", "venue_lat", "venue_lon"),
    *("destination", "destination_lat", "destination_lon"),
    *("vehicles", "venue_node", "destination_node"),
)


class Place(NamedTuple):
    """A named point in WGS 84 degrees."""

    name: str
    lat: float
    lon: float


class Demand:
    """Trips from venues to destinations, one row each.

    Each end of a trip has coordinates (`venue_lat`, `venue_lon`), a junction (`venue_node`), or both;
    coordinates win. A missing coordinate is NaN and a missing junction is the empty string.
    The optional column `gate_flow` is the most cars an hour that can leave the trip's car park. `scooters` and
    `buses` are optional too, and `vehicles` counts only cars.
    """

    def __init__(self, trips: pd.DataFrame) -> None:
        if len(trips) == 0:
            raise InputError("The demand has no trips.")
        table = trips.reset_index(drop=True).reindex(columns=DEMAND_COLUMNS)
        for end in ENDS:
            for column in (end, f"{end}_node"):
                table[column] = table[column].astype(object).fillna("").astype(str)
            table[end] = table[end].mask(table[end] == "", end.capitalize())
            for column, most in ((f"{end}_lat", 90), (f"{end}_lon", 180)):
                values = pd.to_numeric(table[column], errors="coerce").astype(float)
                _refuse(table[column].notna() & ~(values.abs() <= most), f"{column} is not within ±{most} degrees")
                table[column] = values
            lat, lon = table[f"{end}_lat"].isna(), table[f"{end}_lon"].isna()
            _refuse(lat != lon, f"the {end} has only one of its two coordinates")
            _refuse(lat & (table[f"{end}_node"] == ""), f"the {end} has neither coordinates nor a {end}_node")
        vehicles = pd.to_numeric(table["vehicles"], errors="coerce").astype(float)
        _refuse(~(np.isfinite(vehicles) & (vehicles >= 0)), "vehicles is not a count of zero or more")
        if not vehicles.any():
            raise InputError("The demand has no vehicles: every count is 0.")
        table["vehicles"] = vehicles
        for column in OTHER_VEHICLES:
            if column in trips:
                counts = pd.to_numeric(trips[column].reset_index(drop=True).fillna(0), errors="coerce").astype(float)
                _refuse(~(np.isfinite(counts) & (counts >= 0)), f"{column} is not a count of zero or more")
                if counts.any():
                    table[column] = counts
        if "gate_flow" in trips and trips["gate_flow"].notna().any():
            given = trips["gate_flow"].reset_index(drop=True)
            table["gate_flow"] = flow = pd.to_numeric(given, errors="coerce").astype(float)
            _refuse(given.notna() & ~(np.isfinite(flow) & (flow > 0)), "gate_flow is not a flow above 0 cars an hour")
        self.trips = table

    @property
    def venues(self) -> list[Place]:
        """Each venue that has coordinates. A venue with several gates appears once per gate."""
        return self._places("venue")

    @property
    def destinations(self) -> list[Place]:
        """Each destination that has coordinates. A destination with several exits appears once per exit."""
        return self._places("destination")

    def _scaled(self, *, cars: float = 1, gates: float = 1) -> "Demand":
        """With so many times the vehicles, and the flow of each gate."""
        flows = {"gate_flow": self.trips["gate_flow"] * gates} if "gate_flow" in self.trips else {}
        counts = {name: self.trips[name] * cars for name in ("vehicles", *OTHER_VEHICLES) if name in self.trips}
        return Demand(self.trips.assign(**counts, **flows))

    def _places(self, end: str) -> list[Place]:
        points = self.trips[[end, f"{end}_lat", f"{end}_lon"]].dropna().drop_duplicates()
        return [Place(*row) for row in points.itertuples(index=False)]

    def __repr__(self) -> str:
        return f"<Demand: {len(self.trips):,} trips, {self.trips['vehicles'].sum():,.0f} vehicles>"

    def _repr_html_(self) -> str:
        return self.trips.to_html(max_rows=20, na_rep="")


def all_vehicles(trips: pd.DataFrame) -> pd.Series:
    """Per trip, its cars, scooters and buses."""
    return trips[trips.columns.intersection(["vehicles", *OTHER_VEHICLES])].sum(axis=1)


def _refuse(bad: pd.Series, fault: str) -> None:
    if bad.any():
        raise InputError(f"Trip {int(np.argmax(bad)) + 1} of the demand: {fault}.")

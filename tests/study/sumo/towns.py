"""Streets drawn in metres, and what SUMO makes of them."""

from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import shapely

from ropp_geo.graph.problem import build_problem
from ropp_geo.model import Measures, Network
from ropp_geo.model.conditions import Conditions
from ropp_geo.study.sumo.cars import replicate
from ropp_geo.study.sumo.runs import Case, run_all
from ropp_geo.study.sumo.streets import StreetWriter
from tests.support import make_demand

SUMO = Conditions(profile="sumo")


def town(points, two_way="", one_way="", **columns):
    """Junctions are letters, and the street `ab` runs from `a` to `b`. A column is a value or a dict by street."""
    rows = []
    for street in (*two_way.split(), *one_way.split()):
        line = shapely.LineString([(points[end][0] / 111_319, points[end][1] / 110_574) for end in street])
        row = {"street_id": street, "from_node": street[0], "to_node": street[1], "geometry": line}
        row["today"] = "one_way" if street in one_way.split() else "two_way"
        rows.append(
            row | {key: value.get(street) if isinstance(value, dict) else value for key, value in columns.items()}
        )
    return Network(gpd.GeoDataFrame(rows, crs=4326))


def crossroads(**columns):
    return town({"x": (0, 0), "n": (0, 200), "e": (200, 0), "s": (0, -200), "w": (-200, 0)}, "nx ex sx wx", **columns)


def dual_intersection(**columns):
    """A street from `s` to `n` crosses the eastbound carriageway at `x` and the westbound one at `y`."""
    points = {"x": (0, 0), "y": (0, 9), "s": (0, -200), "n": (0, 200)}
    points |= {"a": (-200, 0), "b": (200, 0), "c": (200, 9), "d": (-200, 9)}
    return town(points, "sx xy yn", "ax xb cy yd", **columns)


class Built:
    """A network in SUMO, with its turns named by their streets."""

    def __init__(self, folder, network, trips=None, *, directions=None, records=(), conditions=SUMO, **measures):
        first = network.junctions.index[0]
        self.folder, self.problem = folder, build_problem(network, make_demand(trips or [(first, first, 1)]))
        directions = self.problem.today if directions is None else directions
        measures = Measures(**{kind: frozenset(values) for kind, values in measures.items()}, records=records)
        self.conditions = conditions
        self.roadmap = StreetWriter(self.problem, folder, conditions).write("plan", directions, measures)
        self.net = ElementTree.parse(folder / "plan.net.xml").getroot()
        self.street = {edge.get("id"): edge.find("param").get("value") for edge in self.net.iterfind("edge[param]")}
        self.links = [turn for turn in self.net.iter("connection") if turn.get("from") in self.street]
        self.turns = {(self.street[turn.get("from")], self.street[turn.get("to")]): turn for turn in self.links}

    def run(self, leave_minutes=0, background=0, routes=(), **changes):
        cars = replicate(
            self.problem, replace(self.conditions, leave_minutes=leave_minutes, background=background), 0
        )._replace(**changes)
        return run_all(self.problem, [Case("plan", self.roadmap, routes)], [cars], self.folder, 1)["plan"][0]

    def trips(self):
        return ElementTree.parse(self.folder / "plan-0.trips.xml").findall("tripinfo")

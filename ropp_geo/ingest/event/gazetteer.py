"""Places by name: streets, stretches of them, junctions, turns and car parks, as a planner would say them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import cached_property
from itertools import pairwise

import networkx as nx
import numpy as np
import shapely

from ropp_geo.errors import InputError
from ropp_geo.graph.arrays import build_graph
from ropp_geo.ingest.places.parking import named_car_parks
from ropp_geo.ingest.tables.coordinates import parse_pair
from ropp_geo.model import Demand, Network
from ropp_geo.model.naming import first_name, junction_name, locate_junction
from ropp_geo.model.plane import Plane, bearings, wrap_degrees

_USUAL_WORDS = """
    st=street=saint ave=avenue=av=avenida=avda rd=road dr=drive=doctor blvd=boulevard=bd ln=lane pl=place ct=court
    sq=square ter=terrace cir=circle cres=crescent hwy=highway pkwy=parkway fwy=freeway expy=expressway mt=mount
    n=north s=south e=east w=west ne=northeast nw=northwest se=southeast sw=southwest r=rua=rue sec=section
    1st=first 2nd=second 3rd=third 4th=fourth 5th=fifth 6th=sixth 7th=seventh 8th=eighth 9th=ninth
"""
_SHORT_FORMS = {form: forms.split("=")[0] for forms in _USUAL_WORDS.split() for form in forms.split("=")}
_LETTERS = str.maketrans({"臺": "台", "ø": "o", "ł": "l", "ħ": "h", "đ": "d", "ı": "i", "’": "", "'": ""})
_BETWEEN = re.compile(r"[/／&與]| and ")
_BOUND = re.compile(r"(.*?)[\s,]*\b(north|east|south|west)-?bound", re.IGNORECASE)
_SIDE = re.compile(r"(?i)^(north|south|east|west|[nsew])\.?\s+(?=\S+\s+\S)|\s+((north|south)(east|west)|[ns][ew])$")
_BOUNDS = ("north", "east", "south", "west")
_ONE_JUNCTION_M = 70  # nodes this near to each other are one junction, as where dual carriageways cross
_NEAR_M = 100  # how far a point may be from what it names
_GAP_M = 40  # a stretch may pass over so long a piece with another name
_MOST_CANDIDATES = 5


def plain(name: str) -> str:
    """A name without what does not matter: case, accents, punctuation, and whether its usual words are cut short."""
    letters = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold())).translate(_LETTERS)
    letters = re.sub(r"([1-9])段", lambda found: "一二三四五六七八九"[int(found[1]) - 1] + "段", letters)
    words = re.split(r"[\s.,\-–_()]+", re.sub(r"strasse\b", "str", letters))
    return "".join(_SHORT_FORMS.get(word, word) for word in words)


class Gazetteer:
    """Wherever a name works, so do `LAT,LON` and an id. A name with no match, or several, raises an InputError.

    Streets are given as rows of the network, junctions as its nodes, and a street with a direction as an arc.
    """

    def __init__(self, network: Network, demand: Demand | None = None) -> None:
        self.network, self.demand, self.graph = network, demand, build_graph(network)
        streets, junctions = network.streets, network.junctions
        self.street_ids: list[str] = streets["street_id"].tolist()
        self.junction_ids: list[str] = junctions.index.tolist()
        self._plane = Plane(junctions["lat"], junctions["lon"])
        self._xy = self._plane.xy(junctions["lat"], junctions["lon"])
        self._one_way = (streets["today"] == "one_way").to_numpy()
        self._rows: dict[str, list[int]] = defaultdict(list)
        self._spelt: dict[str, str] = {}
        for (name, ref), rows in streets.groupby(["name", "ref"], sort=False).indices.items():
            for each in filter(plain, dict.fromkeys(map(str.strip, [*name.split(";"), *ref.split(";"), name]))):
                self._rows[plain(each)] += rows.tolist()
                self._spelt.setdefault(plain(each), each)
        # Mill Avenue is North and South Mill Avenue, unless a street has that very name.
        self._halves: dict[str, list[str]] = defaultdict(list)
        for key, name in self._spelt.items():
            if (bare := plain(_SIDE.sub("", name))) not in self._spelt:
                self._rows[bare] += self._rows[key]
                self._halves[bare].append(name)

    def street(self, text: str) -> list[int]:
        """Every piece of the street with a name or route number. A point or an id is one piece."""
        if rows := self._rows.get(plain(text)):
            return sorted(set(rows))
        if text in self.street_ids:
            return [self.street_ids.index(text)]
        if (point := self._point(text)) is not None:
            return [self._nearest(shapely.distance(self._lines, shapely.Point(point)), text, "street")]
        raise InputError(f"No street is called {text!r}.{_candidates(text, self._spelt)}")

    def junction(self, text: str) -> list[int]:
        """The nodes of `A / B`, the one with most streets first."""
        if text in self.junction_ids:
            return [self.junction_ids.index(text)]
        if (point := self._point(text)) is not None:
            return [self._nearest(np.hypot(*(self._xy - point).T), text, "junction")]
        cuts = [(text[: found.start()], text[found.end() :]) for found in _BETWEEN.finditer(text)]
        known = [pair for pair in cuts if all(plain(name) in self._rows for name in pair)]
        names = [name.strip() for name in (known[0] if known else _BETWEEN.split(text))]
        if len(names) < 2:
            raise InputError(f"{text!r} is no junction. Give its two streets, as in 'Mill Lane / High Street'.")
        return self._meeting(names[0], self.street(names[0]), names[1:])

    def stretch(self, street: str, start: str | None = None, end: str | None = None) -> list[int]:
        """The arcs of a street from one cross street to another, on both carriageways. Without them, all its pieces."""
        rows = self.street(street)
        if start is None or end is None:
            if len(halves := self._halves.get(plain(street), ())) > 1:
                raise InputError(
                    f"{street!r} fits several streets: {'; '.join(halves)}. Name one, or give from and to."
                )
            return [2 * row for row in rows]
        if plain(street) not in self._rows:
            for arc in (2 * rows[0], 2 * rows[0] + 1):
                if [self.junction_ids[node] for node in (self.graph.tail[arc], self.graph.head[arc])] == [start, end]:
                    return [arc]
            # Else a point or an id stands for its road.
            rows = self._rows.get(plain(first_name(self.network.streets["name"].iloc[rows[0]])), rows)
        starts, ends = (self._along(street, rows, text) for text in (start, end))
        if set(starts) & set(ends):
            raise InputError(f"{start!r} and {end!r} are the same place on {street}. Give its two ends.")
        ways = self._ways(rows)
        there, back = _path(ways, starts, ends, "open"), _path(ways, ends, starts, "open")
        arcs = [*there, *(arc ^ 1 for arc in reversed(back))] or _path(ways, starts, ends, "length")
        own = set(rows)
        if not (arcs := [arc for arc in dict.fromkeys(arcs) if arc >> 1 in own]):
            raise InputError(f"{street} does not run unbroken from {start} to {end}. Give each part by itself.")
        return arcs

    def approaches(self, nodes: list[int], text: str | None) -> list[int]:
        """The arcs that arrive at a junction on a street, such as "Mill Lane" or "Mill Lane eastbound", or on any."""
        return self._arms(nodes, text, arriving=True)

    def exits(self, nodes: list[int], text: str | None) -> list[int]:
        return self._arms(nodes, text, arriving=False)

    def arm_name(self, arc: int, *, arriving: bool) -> str:
        """What `approaches` or `exits` would take for an arc."""
        name = first_name(self.network.streets["name"].iloc[arc >> 1])
        bound = _BOUNDS[round(self._heading(arc, arriving) / 90) % 4]
        return f"{name} {bound}bound" if name else self.street_ids[arc >> 1]

    def car_park(self, text: str) -> str:
        """The name that the demand, or else the map, has for it."""
        names = self.car_parks
        if found := [name for name in names if name == text] or [name for name in names if plain(name) == plain(text)]:
            if len(found) > 1:
                raise InputError(f"{text!r} fits several car parks: {', '.join(found)}. Spell it as one of those.")
            return found[0]
        if names and (point := self._point(text)) is not None:
            away_m = shapely.distance(self._plane.project(np.array([*names.values()])), shapely.Point(point))
            return list(names)[self._nearest(away_m, text, "car park")]
        raise InputError(f"No car park is called {text!r}.{_candidates(text, {plain(name): name for name in names})}")

    @cached_property
    def car_parks(self) -> dict[str, shapely.Geometry]:
        """Those of the map, and the demand's venues."""
        venues = {each.name: shapely.Point(each.lon, each.lat) for each in (self.demand.venues if self.demand else ())}
        return venues | {name: park.shape for name, park in named_car_parks(self.network).items()}

    def find(self, text: str) -> tuple[str, str, list[int]]:
        """For a search box: the kind of place, its name, and its rows or nodes. A part of one name is enough."""
        if plain(text) in map(plain, self.car_parks):
            return "car_park", self.car_park(text), []
        if self.is_street(text):
            return "street", self._spelt.get(plain(text), text), self.street(text)
        if self.is_junction(text):
            nodes = self.junction(text)
            return "junction", junction_name(self.network, self.junction_ids[nodes[0]]), nodes
        names = {plain(name): name for name in self.car_parks} | self._spelt
        if len(found := [name for key, name in names.items() if plain(text) and plain(text) in key]) == 1:
            return self.find(found[0])
        raise InputError(f"Nothing here is called {text!r}.{_candidates(text, names)}")

    @cached_property
    def _lines(self) -> np.ndarray:
        return self._plane.project(self.network.streets.geometry.to_numpy())

    def _point(self, text: str) -> np.ndarray | None:
        point = parse_pair(text.replace(",", ", ")) if re.fullmatch(r"[-+\d\s.,°NSEW]+", text) else None
        return self._plane.xy(*point)[0] if point else None

    def _nearest(self, away_m: np.ndarray, text: str, what: str) -> int:
        if away_m.min() > _NEAR_M:
            raise InputError(f"{text} is {away_m.min():,.0f} m from the nearest {what}. Is the latitude first?")
        return int(away_m.argmin())

    def _nodes(self, rows: Iterable[int]) -> set[int]:
        """The ends of some streets, and all of each roundabout that they touch."""
        nodes = set(self.graph.head.reshape(-1, 2)[list(rows)].ravel().tolist())
        return nodes.union(*(ring for ring in self._rings if ring & nodes))

    @cached_property
    def _rings(self) -> list[set[int]]:
        ends = self.graph.head.reshape(-1, 2)[self.network.streets["roundabout"].to_numpy()]
        return list(nx.connected_components(nx.Graph(ends.tolist())))

    def _meeting(self, name: str, rows: list[int], others: list[str]) -> list[int]:
        own = self._nodes(rows)
        nodes = sorted(own.intersection(*(self._nodes(self.street(other)) for other in others)))
        if not nodes:
            crossing = {key: each for key, each in self._spelt.items() if self._nodes(self._rows[key]) & own}
            crossing.pop(plain(name), None)
            raise InputError(f"{name} does not meet {' and '.join(others)}.{_candidates(others[0], crossing, 0)}")
        near = np.hypot(*(self._xy[nodes, None] - self._xy[nodes]).T) < _ONE_JUNCTION_M
        places = [[nodes[index] for index in sorted(part)] for part in nx.connected_components(nx.Graph(near))]
        if len(places) > 1:
            listed = "; ".join(locate_junction(self.network, self.junction_ids[place[0]]) for place in places)
            raise InputError(f"{name} meets {' and '.join(others)} more than once: {listed}. Give one as LAT,LON.")
        return sorted(nodes, key=lambda node: self.graph.first[node] - self.graph.first[node + 1])

    @property
    def street_names(self) -> list[str]:
        return list(self._spelt.values())

    def is_street(self, text: str) -> bool:
        return plain(text) in self._rows or text in self.street_ids

    def is_junction(self, text: str) -> bool:
        return bool(_BETWEEN.search(text)) or text in self.junction_ids or self._point(text) is not None

    def _along(self, name: str, rows: list[int], text: str) -> list[int]:
        """The nodes of a street at one end of a stretch."""
        if plain(text) in self._rows or not self.is_junction(text):
            return self._meeting(name, rows, [text])
        own, point = sorted(self._nodes(rows)), self._point(text)
        if point is None and (nodes := [node for node in self.junction(text) if node in own]):
            return nodes
        spot = self._xy[self.junction(text)[0]] if point is None else point
        return [own[self._nearest(np.hypot(*(self._xy[own] - spot).T), text, f"junction of {name}")]]

    def _ways(self, rows: list[int]) -> nx.MultiDiGraph:
        """A street's arcs, with the roundabouts and scraps of other names that may lie between its pieces."""
        graph, streets, ways = self.graph, self.network.streets, nx.MultiDiGraph()
        own = np.isin(np.arange(len(streets)), rows)
        between = streets["roundabout"].to_numpy() | (graph.length_m[::2] < _GAP_M)
        for arc in np.flatnonzero(np.repeat(own | between, 2)).tolist():
            length_m = graph.length_m[arc] * (1 if own[arc >> 1] else 10)
            usable = {} if arc & 1 and self._one_way[arc >> 1] else {"open": length_m}
            ways.add_edge(int(graph.tail[arc]), int(graph.head[arc]), arc, length=length_m, **usable)
        return ways

    def _heading(self, arc: int, arriving: bool) -> float:
        line = self._lines[arc >> 1]
        line = shapely.reverse(line) if bool(arc & 1) != arriving else line  # so that it starts at the junction
        step = np.diff(shapely.get_coordinates(shapely.line_interpolate_point(line, [0, min(line.length, 30)])), axis=0)
        return float(bearings(step[0])) + 180 * arriving

    def _arms(self, nodes: list[int], text: str | None, *, arriving: bool) -> list[int]:
        graph = self.graph
        arcs = [int(arc) ^ arriving for node in nodes for arc in graph.out[graph.first[node] : graph.first[node + 1]]]
        if text is None:
            return arcs
        bound = None if plain(text) in self._rows else _BOUND.fullmatch(text.strip())
        rows = self.street(bound[1]) if bound and bound[1] else None if bound else self.street(text)
        found = [arc for arc in arcs if rows is None or arc >> 1 in rows]
        if bound:
            wanted = 90 * _BOUNDS.index(bound[2].lower())
            found = [arc for arc in found if abs(wrap_degrees(self._heading(arc, arriving) - wanted)) <= 45]
        if not found:
            has = ", ".join(dict.fromkeys(self.arm_name(arc, arriving=arriving) for arc in arcs))
            where = junction_name(self.network, self.junction_ids[nodes[0]])
            raise InputError(f"{text} does not {'arrive at' if arriving else 'leave'} {where}. These do: {has}.")
        # A direction that is not driven today counts only if it is all that the name can mean.
        return [arc for arc in found if not (arc & 1 and self._one_way[arc >> 1])] or found


def _path(ways: nx.MultiDiGraph, starts: list[int], ends: list[int], weight: str) -> list[int]:
    """The arcs of the shortest way from any start to any end, over the edges that have the weight."""

    def least(_: int, __: int, edges: Mapping[int, Mapping[str, float]]) -> float | None:
        return min((edge[weight] for edge in edges.values() if weight in edge), default=None)

    lengths, paths = nx.multi_source_dijkstra(ways, {*starts} & {*ways}, weight=least)
    nodes = paths[min(reached, key=lengths.get)] if (reached := [end for end in ends if end in paths]) else []
    return [min(ways[a][b], key=lambda arc: ways[a][b][arc].get(weight, np.inf)) for a, b in pairwise(nodes)]


def _candidates(text: str, names: Mapping[str, str], least: float = 0.5) -> str:
    wanted = plain(text)
    scores = {name: SequenceMatcher(None, wanted, key).ratio() + (wanted in key) for key, name in names.items()}
    best = sorted((name for name in scores if scores[name] >= least), key=lambda name: -scores[name])
    best = best[:_MOST_CANDIDATES] or sorted(scores, key=lambda name: -scores[name])[:2]
    return f" The nearest: {'; '.join(best)}." if best else " Give LAT,LON, or an id."

"""What a map shows, worked out once for the web page, the sheet, the briefing and a notebook alike."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from ropp_geo.errors import InputError
from ropp_geo.export.drawing.ground import Ground, ground_layers, walk_layers
from ropp_geo.export.drawing.marks import LANDMARK_LETTERS, MOST_BOLD_VENUES, SITE, Mark, landmark_marks, plan_marks
from ropp_geo.export.drawing.screen import Screen
from ropp_geo.export.drawing.views import BOLD, View, network_view, plan_views
from ropp_geo.export.palette import CUT_OFF, EVENT_CLOSURE, GroundLook
from ropp_geo.model import Network, Plan, as_network
from ropp_geo.model.demand import all_vehicles
from ropp_geo.model.display import Rows, listed, network_rows, summary_rows
from ropp_geo.model.headline import headline
from ropp_geo.model.parts import PARTS
from ropp_geo.model.words import commas, retold, tr

BAND_WIDTHS = 9.0, 30.0  # pixels under a street with next to no traffic, and under the busiest
_TOLERANCE_M = 0.4
_LEAST_VIEW_M = 300

Extent = str | Sequence[float]


@dataclass
class Scene:
    network: Network
    plane: Screen
    lines: NDArray[Any]  # on the plane, per street of the network
    views: list[View]  # the first is the one that opens
    vehicles: NDArray[np.float64]
    title: str
    rows: Rows
    subtitle: str = ""
    summary: dict[str, Any] = field(default_factory=dict)
    verdict: tuple[str, bool] | None = None
    notes: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    walks: list[Ground] = field(default_factory=list)

    @cached_property
    def ground(self) -> list[Ground]:
        layers, branches = list(ground_layers(self.network.context, self.plane)), self.network.branches
        if branches is not None and len(branches):
            layers.append(Ground(CUT_OFF, shapely.transform(branches.geometry.to_numpy(), self.plane.project)))
        return layers + self.walks

    @property
    def ground_key(self) -> list[GroundLook]:
        """For the legend. A kind that has both lines and areas shows as an area."""
        return list({layer.look.label: layer.look for layer in self.ground}.values())

    @property
    def matters(self) -> NDArray[np.bool_]:
        """Per street, whether it is busy or drawn as a change."""
        return (self.vehicles > 0) | (self.views[0].weight == BOLD)

    @property
    def focus(self) -> tuple[float, float, float, float]:
        """The left, top, right and bottom of what matters: the event's traffic and the changes, or else everything."""
        return self._around(self.lines[self.matters] if self.vehicles.any() else self.lines)

    def bounds(self, extent: Extent) -> tuple[float, float, float, float]:
        """The left, top, right and bottom of an `extent`, as `write_map` takes it."""
        if isinstance(extent, str) and extent in ("event", "all"):
            return self.focus if extent == "event" else self._around(self.lines)
        try:
            south, west, north, east = map(float, extent.split(",") if isinstance(extent, str) else extent)
        except (TypeError, ValueError):
            raise InputError(f"--extent is {extent!r:.80}, but must be event, all, or SOUTH,WEST,NORTH,EAST.") from None
        order = "Give SOUTH,WEST,NORTH,EAST in degrees, each latitude before its longitude."
        if not (-90 <= south < north <= 90 and abs(west) <= 180 and abs(east) <= 180 and west != east):
            raise InputError(f"--extent is {extent!r:.80}, which is no box on the globe. {order}")
        (left, top), (right, bottom) = self.plane.point(north, west), self.plane.point(south, east)
        if left > right or not shapely.intersects(shapely.box(left, top, right, bottom), self.lines).any():
            raise InputError(f"--extent is {extent!r:.80}, which holds no street. {order}")
        return left, top, right, bottom

    def _around(self, shapes: NDArray[Any]) -> tuple[float, float, float, float]:
        points = [shapely.Point(mark.x, mark.y) for mark in self.marks if mark.kind not in LANDMARK_LETTERS]
        corners = shapely.total_bounds([*shapes, *points]).reshape(2, 2)
        half = np.maximum(corners[1] - corners[0], _LEAST_VIEW_M / self.plane.unit_m) / 2
        left, top, right, bottom = (corners.mean(axis=0) + np.array([-half, half])).ravel().tolist()
        return left, top, right, bottom

    @property
    def traffic_key(self) -> list[tuple[str, float]]:
        """Words and band widths for the legend."""
        most = float(self.vehicles.max())
        counts = dict.fromkeys([round(most), round(float(f"{most / 4:.1g}"))])
        return [
            (tr("{count} event vehicles", count=f"{count:,}"), float(self.band_width(count)))
            for count in counts
            if count
        ]

    def band_width(self, vehicles: Any) -> Any:
        return np.interp(vehicles, (0, self.vehicles.max()), BAND_WIDTHS)


def one_line(text: str, most: int) -> str:
    """Text without line breaks or control characters, cut to `most` characters."""
    text = " ".join("".join(" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text).split())
    return text if len(text) <= most else text[: most - 1] + "…"


def as_drawn(given: Plan | Network) -> Plan | Network:
    """A plan that is verified, or a network that is checked."""
    if isinstance(given, Plan):
        from ropp_geo.graph.faults import verified  # loads numba, which a network's map does not need

        return verified(given)
    if not isinstance(given, Network | nx.Graph | pd.DataFrame | list):
        raise InputError(f"A map shows a Plan or a Network, not a {type(given).__name__}. Read or solve one first.")
    if isinstance(given, pd.DataFrame) and "planned_for" in given:
        raise InputError("These are a plan's streets. Give the plan itself: it knows of every edit of them.")
    return as_network(given)


def build_scene(drawn: Plan | Network) -> Scene:
    drawn = as_drawn(drawn)
    network = drawn.network if isinstance(drawn, Plan) else drawn
    plane = Screen(network.streets.geometry.to_numpy())
    # Keeping topology stops a small loop from collapsing to a point.
    lines = shapely.simplify(plane.lines, _TOLERANCE_M / plane.unit_m, preserve_topology=True)
    landmarks = list(landmark_marks(network, plane))
    if isinstance(drawn, Network):
        views, idle = [network_view(network)], np.zeros(len(lines))
        counts = {part: f"{(network.streets['part'] == part).sum():,}" for part in PARTS}
        parts = tr("Parts"), tr("{core} in the bridgeless core, {only_link} only links, {branch} on branches", **counts)
        rows = [*network_rows(network), parts]
        return Scene(network, plane, lines, views, idle, tr("Street network"), rows, marks=landmarks)

    from ropp_geo.graph.takes import shown_summary  # as above, it loads numba

    summary = shown_summary(drawn)
    views, marks = plan_views(drawn), plan_marks(drawn, plane) + landmarks
    changed = sum(entry.streets for entry in views[0].legend if entry.pen.look.bold and entry.pen.look != EVENT_CLOSURE)
    named = [mark for mark in marks if mark.labelled]
    venues = [mark.name for mark in named if mark.kind == SITE] or [mark.name for mark in named if mark.kind == "venue"]
    more = len(venues) - MOST_BOLD_VENUES
    subtitle = commas(venues[:MOST_BOLD_VENUES])
    subtitle = tr("{names} and {count} more", names=subtitle, count=f"{more:,}") if more > 0 else subtitle
    notes = [retold(str(fault)) for fault in listed(drawn.summary, "faults")]
    if drawn.demand is None:
        notes.append(
            tr("This file holds the streets alone. Map it with --network and --demand for routes and figures.")
        )
    else:
        cars = f"{all_vehicles(drawn.demand.trips).sum():,.0f}"
        subtitle = tr("{count} vehicles from {venues}", count=cars, venues=subtitle or tr("the venues"))
    rows = summary_rows({**summary, "streets_changed": changed})
    kind = tr("Traffic plan") if drawn.summary.get("objective_name") == "clearance" else tr("One-way plan")
    return Scene(
        network,
        plane,
        lines,
        views,
        vehicles=drawn.streets["vehicles"].to_numpy(),
        title=one_line(drawn.event.name or "", 80) or kind,
        rows=[row for row in rows if row[0] != tr("Bottlenecks")],  # they are among the marks
        subtitle=subtitle,
        summary=summary,
        verdict=headline(summary),
        notes=notes,
        marks=marks,
        walks=list(walk_layers(drawn, plane)),
    )

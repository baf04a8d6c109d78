"""Signal timings as columns of a network."""

from collections.abc import Mapping
from typing import NamedTuple

import geopandas as gpd
import numpy as np

from ropp_geo.ingest.signals.sites import ASKEW, SignalSite, Sites
from ropp_geo.model.plane import wrap_degrees

SHORTEST_CYCLE_S, LONGEST_CYCLE_S = 10, 600


class Window(NamedTuple):
    """One approach's green, without its yellow."""

    green_s: float
    start_s: float  # on the clock that all signals share; NaN if this one runs by itself


class TimedSite(NamedTuple):
    site: SignalSite
    cycle_s: float
    windows: Mapping[int, Window]  # by approach


def with_timings(sites: Sites, timings: list[TimedSite]) -> gpd.GeoDataFrame:
    """The streets, with a signal in place of any signs at each timed junction."""
    streets = sites.network.streets.copy()

    def by_arc(what: str) -> np.ndarray:
        return streets.reindex(columns=[f"{what}_to", f"{what}_from"]).to_numpy(copy=True).flatten()

    signal, control = by_arc("signal"), by_arc("control")
    cycle_s, green_s, start_s = map(by_arc, ("cycle_s", "signal_green_s", "green_start_s"))
    for site, seconds, windows in timings:
        ends = np.isin(sites.graph.head, site.nodes)
        signal[ends], control[ends] = True, ""
        for arc in (*site.approaches, *site.within):
            cycle_s[arc] = seconds
            green_s[arc], start_s[arc] = windows.get(arc) or _alongside(sites, arc, windows)
    columns = {"signal": signal, "control": control, "cycle_s": cycle_s}
    for what, values in (columns | {"signal_green_s": green_s, "green_start_s": start_s}).items():
        streets[f"{what}_from"], streets[f"{what}_to"] = values[1::2], values[::2]
    return streets


def _alongside(sites: Sites, arc: int, windows: Mapping[int, Window]) -> Window:
    """An approach that is not listed has the green of one that runs the same way, or else of one that faces it."""
    heading = sites.heading(arc)
    off = {other: abs(wrap_degrees(sites.heading(other) - heading)) for other in windows}
    fitting = [other for other in sorted(off, key=off.__getitem__) if not ASKEW / 2 < off[other] < 180 - ASKEW / 2]
    return windows[fitting[0]] if fitting else Window(np.nan, np.nan)

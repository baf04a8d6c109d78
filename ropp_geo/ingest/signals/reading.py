"""A file of signals, whichever kind it is. Synchro's junctions are found on the map by their streets or positions."""

import math
import re
from contextlib import suppress
from itertools import combinations

import geopandas as gpd
import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.event.gazetteer import Gazetteer
from ropp_geo.ingest.signals.sites import SignalSite, Sites
from ropp_geo.ingest.signals.table import with_signal_table
from ropp_geo.ingest.signals.timings import TimedSite, with_timings
from ropp_geo.ingest.signals.utdf import Approach, Node, Utdf
from ropp_geo.ingest.tables.coordinates import Point
from ropp_geo.ingest.tables.headers import as_text
from ropp_geo.ingest.tables.records import read_records, report_matches, role_by
from ropp_geo.ingest.tables.sheets import Row, read_sheet
from ropp_geo.model import Network
from ropp_geo.model.columns import POCKET_COLUMNS
from ropp_geo.report import log

_NAMED_M = 200  # how far a junction of the right name may be from its listed position
_SAME_M = 30


def with_signals(
    network: Network, path: PathLike, positions: PathLike | None = None, encoding: str | None = None
) -> Network:
    """A copy with the timings of a plain table, or the timings, lanes, pockets and counts of a UTDF file.

    `positions` is a table of `INTID`, `lat` and `lon`, since the coordinates in UTDF are on a grid of the file's own.
    """
    sheet = read_sheet(path, encoding, _sections)
    if not _sections(sheet.rows):
        if positions:
            log.warning("%s is not UTDF, so %s is not used. Give the table columns lat and lon.", path, positions)
        return with_signal_table(network, path, encoding)
    utdf, sites, names = Utdf(sheet), Sites(network), Gazetteer(network)
    points = _positions(positions, encoding) if positions else {}
    taken: dict[int, str] = {}
    timings, approaches, matched, unmatched, beyond = [], dict[int, Approach](), [], [], 0
    placed = [(node, _place(node, points.get(node.id), names, sites)) for node in utdf.nodes()]
    for node, (_, site, arcs) in sorted(placed, key=lambda pair: (math.isnan(pair[0].cycle_s), pair[1][0])):
        label, is_signal = f"{node.id} ({' / '.join(node.streets) or 'no names'})", node.cycle_s > 0
        rival = next((taken[each] for each in site.nodes if each in taken), "") if site else ""
        if site and not rival:
            taken |= dict.fromkeys(site.nodes, label)
            approaches |= arcs
            if is_signal:
                windows = {arc: approach.window for arc, approach in arcs.items() if approach.window}
                timings.append(TimedSite(site, node.cycle_s, windows))
                matched.append(label)
        elif is_signal and not _is_on_map(node, points.get(node.id), names, sites):
            beyond += 1
        elif is_signal:
            unmatched.append(f"{label}: " + (f"its junction is that of {rival}." if rival else "no junction fits it."))
    if beyond:
        advice = "" if positions else " If their streets have other names on the map, give signal_positions."
        (log.info if matched else log.warning)("%s: %d of its signals are not in this area.%s", path, beyond, advice)
    report_matches(path, "signals", matched, unmatched)
    log.info(
        "%s: took the lanes of %d approaches and the counts of %d. They are those of %s.",
        *(path, len(approaches), sum(each.vph > 0 for each in approaches.values()), utdf.when or "an unstated hour"),
    )
    return network.with_streets(_with_lanes_and_counts(with_timings(sites, timings), approaches))


def _sections(rows: list[Row]) -> int:
    names = r"\[(network|nodes|links|lanes|timeplans|phases)\]|recordname"
    return sum(bool(re.fullmatch(names, as_text(row.cells[0]).casefold())) for row in rows)


def _positions(path: PathLike, encoding: str | None) -> dict[str, Point]:
    _, rows = read_records(
        path,
        encoding,
        lambda heading: role_by({"id": "(int|intersection|node|signal|synchro)?(id|no|number)|node"}, heading),
        lambda roles: "" if "id" in roles and len(roles) > 1 else "INTID, or for lat and lon.",
    )
    return {re.sub(r"[.,]0+$", "", row.text("id")): row.lat_lon for row in rows if row.lat_lon}


def _place(
    node: Node, point: Point | None, names: Gazetteer, sites: Sites
) -> tuple[float, SignalSite | None, dict[int, Approach]]:
    """How doubtful the match is, the junction, and the approaches by their arcs."""

    def away_m(site: SignalSite) -> float:
        return float(np.hypot(*(sites.xy[list(site.nodes)].mean(axis=0) - sites.plane.xy(*point)[0]))) if point else 0

    named = []
    for pair in combinations(node.streets, 2) if _is_on_map(node, point, names, sites) else ():
        with suppress(InputError):
            named.append(sites.around(names.junction(" / ".join(pair))))
    named = [site for site in named if away_m(site) < _NAMED_M]
    for site in [*named, *(sites.near(*point) if point else ())]:
        fits = sites.by_heading(site, [approach.heading for approach in node.approaches])
        # At its edge a map has only some of the approaches. But a signal for people on foot is not the side street's.
        is_whole = len(fits) == len(site.approaches)
        if 2 * len(fits) > len(node.approaches):
            is_sure = is_whole or site in named or len({node.approaches[index].heading % 180 for index in fits}) > 1
        else:
            is_sure = is_whole and (away_m(site) < _SAME_M or site in named)
        if fits and is_sure:
            arcs = {arc: node.approaches[index] for index, arc in fits.items()}
            return away_m(site) + _NAMED_M * (site not in named), site, arcs
    return math.inf, None, {}


def _is_on_map(node: Node, point: Point | None, names: Gazetteer, sites: Sites) -> bool:
    """Whether it lies near a street or, without a position, two of its streets are on the map."""
    known = 0
    for street in ["{:.7f},{:.7f}".format(*point)] if point else node.streets:
        with suppress(InputError):
            known += bool(names.street(street))
    return known > (not point)


def _with_lanes_and_counts(streets: gpd.GeoDataFrame, approaches: dict[int, Approach]) -> gpd.GeoDataFrame:
    """Lanes that the planner gave stay."""
    for column in ("count_vph_forward", "count_vph_backward", *POCKET_COLUMNS):
        streets[column] = streets[column].astype(float) if column in streets else np.nan
    given = (streets["lanes_source"] == "given").to_numpy()
    for arc, approach in approaches.items():
        row, (side, end) = arc >> 1, (("forward", "to"), ("backward", "from"))[arc & 1]
        if approach.vph > 0:
            streets.loc[row, f"count_vph_{side}"] = approach.vph
        if approach.lanes and not given[row]:
            streets.loc[row, [f"pocket_{what}_{end}" for what in "lrm"]] = approach.pocket
            streets.loc[row, f"lanes_{side}"] = approach.lanes
            streets.loc[row, "lanes"] = streets.loc[row, ["lanes_forward", "lanes_backward"]].sum()
            streets.loc[row, "lanes_source"] = "given"
    return streets

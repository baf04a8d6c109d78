"""A line layer that we did not write: what its own fields say of direction, class, lanes and speed."""

import re
from collections import Counter
from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import YES, key_of, rename_fields, set_aside, tidy_values, word_of
from ropp_geo.ingest.layers.centrelines import Centrelines
from ropp_geo.ingest.layers.meanings import Fields, read_meanings
from ropp_geo.ingest.layers.noding import end_vertices
from ropp_geo.ingest.layers.osm_fields import has_osm_ids, read_tags, tag_fields
from ropp_geo.ingest.layers.topology import single_lines, with_lines
from ropp_geo.ingest.layers.twins import is_directed, without_twins
from ropp_geo.ingest.osm.attribute_tags import OTHER_LINES, warn_of_merged
from ropp_geo.ingest.osm.driving_side import side_by_location
from ropp_geo.ingest.osm.tags import Access, Road, read_road
from ropp_geo.ingest.source import some
from ropp_geo.model.columns import turn_round
from ropp_geo.model.street_tables import PLAN_COLUMNS
from ropp_geo.report import log

_ACCESS_KEYS = ("access", "vehicle", "motor_vehicle", "motorcar")
_OUR_WORDS = {"direction": "oneway", "class": "highway", "lanes": "lanes", "speed": "maxspeed"}
# A city's WIDTH may be in feet, or that of the right of way, and its SEASONAL may be about snow ploughs.
_ONLY_AS_OSMS = "(est_)?width|parking|cycleway|narrow|seasonal|ford|opening_hours|railway"
_LEVEL = "(z|zlev|zlevel|elev|elevation|level|levelcode|lvl)"


def adopt(frame: gpd.GeoDataFrame, fields: Fields | None, path: PathLike) -> gpd.GeoDataFrame:
    """The public streets of a layer that has no `today`, as single lines with our columns.

    Its fields become OSM's tags, so that every source is read by the same rules.
    """
    frame = frame.reset_index(drop=True)
    tags, closed = _tags(frame, fields, path)
    frame = _as_ways(frame, tags)
    read = cache(lambda items: read_road(dict(items)))
    roads = [read(tuple(row.items())) for row in tags]
    reasons = [why or _why_not(road, row) for why, road, row in zip(closed, roads, tags, strict=True)]
    kept = [road for road, why in zip(roads, reasons, strict=True) if road and not why]
    _report(Counter(filter(None, reasons)), kept, path)
    if "osmid" in frame:
        warn_of_merged(
            frame[frame.columns.intersection(["osmid", "highway", "name"])][[*map(bool, reasons)]].to_dict("records")
        )

    facts = pd.DataFrame([kept[0] if why else road for why, road in zip(reasons, roads, strict=True)])
    frame = set_aside(rename_fields(frame), PLAN_COLUMNS)
    frame = tidy_values(frame.assign(name=facts["name"], highway=facts["highway"], tunnel=facts["tunnel"]))
    backward = facts["drawn_backward"].to_numpy()
    frame = _with_facts(_along_traffic(frame, backward), facts)
    frame = single_lines(frame[[not why for why in reasons]], path)
    if (frame["driving_side"] == "").all():
        frame["driving_side"] = side = side_by_location(*frame.geometry.iloc[0].coords[0][::-1])
        log.info("%s: traffic keeps %s, judging by the location. A field `driving_side` can say otherwise.", path, side)
    frame = _levels_apart(frame, backward[frame.index], path)
    return frame if (frame["street_id"] != "").any() else without_twins(frame, path)


def _tags(frame: gpd.GeoDataFrame, fields: Fields | None, path: PathLike) -> tuple[list[dict[str, str]], list[str]]:
    """Each feature's OSM tags, and the value of any other field that closes it to cars."""
    meanings = read_meanings(fields, frame.columns)
    explained = {field for field, meaning in meanings.items() if meaning.role and field != "highway"}
    explained |= {field for field, meaning in meanings.items() if meaning.role == "ignore"}
    sources = {key: field for key, field in tag_fields(frame).items() if field not in explained}
    if not has_osm_ids(frame) and "highway" not in sources:
        sources = {key: field for key, field in sources.items() if not re.match(_ONLY_AS_OSMS, key)}
    tags = read_tags(frame, sources, path)
    # In a layer that was made from OSM by a program, the values are OSM's own and need no guessing.
    as_osm = (has_osm_ids(frame) or "highway" not in sources) and any("highway" in row for row in tags)
    ways = frame.assign(highway=[row.get("highway") for row in tags]) if sources.get("highway") == "highway" else frame
    city = Centrelines(ways, meanings, path)
    city.read(guess=not as_osm)
    if not as_osm:
        osm_classes = key_of(sources.get("highway", "fclass" if "fclass" in frame else "")) in ("highway", "fclass")
        for row in tags:
            if row.pop("highway", None) or not any(key in row for key in OTHER_LINES if osm_classes):
                row["highway"] = "unclassified"
            if not osm_classes:  # a city's freeway is not one-way unless it says so, and its ACCESS of 0 is no ban
                row["oneway"] = "" if "junction" in row else "no"
                row.update({key: "" for key in _ACCESS_KEYS if row.get(key, "").isdigit()})
        sources = {key: field for key, field in sources.items() if key != "highway"}
        if not ("oneway" in sources or "direction" in city.taken or has_osm_ids(frame)) and is_directed(frame):
            city.tags["oneway"] = pd.Series("yes", index=frame.index)
            city.taken["direction"] = ["the lines, as most are drawn once each way"]
    for tag, values in city.tags.items():
        for row, value in zip(tags, values.tolist(), strict=True):
            if value:
                row[tag] = value
    sources = {key: field for key, field in sources.items() if key not in (*city.tags, *OTHER_LINES)}
    _say_what_was_taken(sources, city.taken, path, from_osm=has_osm_ids(frame) or as_osm)
    return tags, city.closed.tolist()


def _say_what_was_taken(tags: dict[str, str], taken: dict[str, list[str]], path: PathLike, *, from_osm: bool) -> None:
    for what, fields in taken.items():
        log.info("%s: took %s from %s.", path, what, " and ".join(fields))
    if tags:
        log.info("%s: took OSM's tags from %s.", path, some(map(repr, tags.values()), 30))
    bundled = any(key.endswith("tags") for key in tags)
    missing = [what for what, tag in _OUR_WORDS.items() if not (bundled or what in taken or tag in tags)]
    if usual := [what for what in missing if what != "direction"]:
        log.info("%s: no field for %s, so usual values stand in. Name one with --field.", path, " or ".join(usual))
    if "direction" in missing:
        log.warning("%s has no field for direction: took every street as two-way today. Name one with --field.", path)
    if from_osm:
        lacking = [] if bundled else [key for key in _ACCESS_KEYS if key not in tags]
        bans = f", and this one has no field for bans by {', '.join(lacking)}" if lacking else ""
        log.warning(
            "%s: a layer of OSM's lines lacks barriers, traffic lights and turn restrictions%s. "
            "`ropp-geo fetch` and fetch_network read all of these, from Overpass or from an OSM file.",
            *(path, bans),
        )


def _as_ways(frame: gpd.GeoDataFrame, tags: list[dict[str, str]]) -> gpd.GeoDataFrame:
    """osmnx draws a way in both directions unless it is tagged one-way, even where its other tags imply that."""
    if not {"osmid", "reversed"} <= set(frame.columns):
        return frame
    lines = frame.geometry.to_numpy().copy()
    for row, (found, turned) in enumerate(zip(tags, word_of(frame["reversed"]), strict=True)):
        if found.get("oneway") in ("False", "0") and turned in ("true", "1", "false", "0"):
            del found["oneway"]
            lines[row] = shapely.reverse(lines[row]) if turned in YES else lines[row]
    return with_lines(frame, lines)


def _why_not(road: Road | None, tags: dict[str, str]) -> str:
    """What kind of line this is, or "" for a public street."""
    if road and road.access == Access.PUBLIC:
        return ""
    plain = read_road({"highway": tags.get("highway", "")})
    return "shut to the public" if plain and plain.access == Access.PUBLIC else tags.get("highway", "no road")


def _report(left_out: Counter[str], kept: list[Road], path: PathLike) -> None:
    kinds = some((f"{why} ({count:,})" for why, count in left_out.most_common()), 12)
    advice = 'To keep a class, give it another with --field "FIELD=CODE:living_street".'
    if not kept:
        raise InputError(f"None of its lines is a public street for cars: {kinds}. {advice}")
    if left_out:
        log.info("%s: left out lines that are no public street for cars: %s. %s", path, kinds, advice)
    if any(road.one_way for road in kept):
        log.info("%s: one-way streets keep their direction, unless a field `rule` says free.", path)


def _levels_apart(frame: gpd.GeoDataFrame, backward: np.ndarray, path: PathLike) -> gpd.GeoDataFrame:
    """Some layers cut both roads at a flyover, and tell them apart by the level of each end."""
    fields = [
        next((field for field in frame.columns if re.fullmatch(end + _LEVEL, key_of(field))), "")
        for end in ("(f|fr|frm|from|start)", "(t|to|end)")
    ]
    if not all(fields) or (frame["from_node"] != "").any():
        return frame
    lines, levels = frame.geometry.to_numpy(), np.column_stack([word_of(frame[field]) for field in fields])
    ends = pd.DataFrame(shapely.get_coordinates(lines)[end_vertices(lines).ravel()].round(7), columns=["x", "y"])
    ends["level"] = np.where(backward[:, None], levels[:, ::-1], levels).ravel()
    on_level, spot = ends.groupby(["x", "y", "level"]), [ends["x"], ends["y"]]
    sharers = on_level["x"].transform("size")
    # An end that is alone on its level is more likely a slip than a road that stops in the air.
    apart = (sharers.groupby(spot).transform("min") > 1) & (sharers < sharers.groupby(spot).transform("size"))
    ids = ("z" + on_level.ngroup().astype(str)).where(apart, "").to_numpy(object).reshape(-1, 2)
    log.info("%s: took levels from %r and %r, which keep %d ends at flyovers apart.", path, *fields, apart.sum())
    return frame.assign(from_node=ids[:, 0], to_node=ids[:, 1])


def _along_traffic(frame: gpd.GeoDataFrame, backward: np.ndarray) -> gpd.GeoDataFrame:
    """Turn round the one-way lines that traffic runs against."""
    return turn_round(frame, backward) if backward.any() else frame


def _with_facts(frame: gpd.GeoDataFrame, facts: pd.DataFrame) -> gpd.GeoDataFrame:
    """What the tags say, and whether they or a guess gave it. The layer's own columns of ours prevail."""

    def fill(column: str, values: object) -> None:
        frame[column] = frame[column].mask(frame[column] == "", values)

    frame["today"] = np.where(facts["one_way"], "one_way", "two_way")
    fill("rule", np.where(facts["fixed"] & ~facts["one_way"], "two_way", ""))
    for column in ("lanes", "lanes_forward", "lanes_backward"):
        frame[column] = facts[column].where(facts["lanes"] > 0)
    fill("lanes_source", np.where(facts["lanes_tagged"], "tagged", "assumed"))
    own = frame["speed_kmh"].notna() & ~frame["speed_kmh"].isin([0, "0"])  # cities write 0 for not known
    fill("speed_source", np.where(facts["speed_tagged"] | own, "tagged", "assumed"))
    frame["speed_kmh"] = frame["speed_kmh"].where(own, facts["speed_kmh"].round(1))
    fill("ref", facts["ref"])
    frame["roundabout"] |= facts["roundabout"]
    facts = facts.assign(tram_routes=np.where(facts["tram"], "unnamed", ""))
    for column in ("destination_only", "tram_routes", "hours_forward", "hours_backward"):
        if column not in frame and facts[column].astype(bool).any():
            frame[column] = facts[column]
    return frame

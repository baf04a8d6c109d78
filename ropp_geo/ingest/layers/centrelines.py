"""A city's own fields for direction, class, speed, lanes and name, turned into OSM's tags.

A field counts if its name or its values give it away. One that seems to give direction or class, in codes that are not
certain, stops the reading unless another field settles the matter.
"""

import re
from typing import NoReturn

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ropp_geo.errors import InputError
from ropp_geo.files import PathLike
from ropp_geo.ingest.layers.attributes import YES, is_ours, text_of, word_of
from ropp_geo.ingest.layers.codes import COMPASS, are_suffixes, class_codes, direction_codes, is_not_built, plain_key
from ropp_geo.ingest.layers.meanings import Meaning
from ropp_geo.ingest.layers.street_names import whole_names
from ropp_geo.ingest.source import some
from ropp_geo.model.plane import bearings, plane_of
from ropp_geo.report import log

# Patterns for a field's name, in lower case and without separators.
_ONE_WAY = "onewa?y|1way|twoway|einbahn|sensunique|sen(tid|s)ounico|eenrichting|單行|单行|一方通行"
_TRAVEL = (
    "(traf|tra?ve?l|flow|driv).*dir|dir.*(traf|tra?ve?l|flow)|directionality|rijricht|(fahrt?|verkehrs)richt|sensde"
)
_ANY_DIRECTION = "^dir|dir(code|cd)?$|directio|flow$|^sens(o|tido)?$|^sentido|richtung|方向"
_CLASS = "class|klass|^(f|func|rd)cl|^(fc|frc|nfc|cfcc|mtfcc|fsystem|highway)$|hierarch|^(road)?function$|等級|分級"
_ANY_CLASS = (
    "^(road|roadway|facility|rd|rw|st|str|street|seg|segment|feat|feature|way|link|route|cl)?"
    "(type?|cat|category)$|^featurecode|^nature$"
)
_STATUS = "status$|^lifecycle|^etat"
_SPEED = "speed|spd|mph|kph|kmh|vitesse|^vitmax|tempo$|geschwindigkeit|snelheid|velocidad|速限|限速"
_LANES = (
    "^(n|no|nb|nr|num|number|total|tot|through|thru|travel|traffic)?(of)?lanes?(count|cnt|num|total)?$|"
    "^nbvoies$|^fahrstreifen$|^車道數$"
)
_ROUTE_NUMBER = "^(route|rte|rt|hwy|highway|road)(no|nr|num|number|nbr)$|^(公路|道路)編號$"
_OF_OTHERS = (
    "bike|cycl|bus|psv|taxi|foot|^ped|moped|hgv|truck|vehicle|motorcar|emerg|park|snow|cond|date|source|note|surf|pave"
)
_IN_ADDRESSES = "pre|post|suf|addr"
_NO_LIMIT = "ump|camera|unit|cat|class|code|school|advis|type|ward"
_MOST_CODES = 40
_ASKEW = 80  # degrees between a line and its compass point, past which neither way along it is clearly meant
_AS_TAG = {"forward": "yes", "one_way": "yes", "backward": "-1", "both": "no"}
_SIGNED_IN_MPH = shapely.MultiPolygon(  # model-drawn, and short of the land borders
    [
        shapely.box(*box)
        for box in ((-5.8, 51.2, 1.8, 61), (-6.5, 49.9, 1.4, 51.1), (-125, 32.8, -69, 41.6), (-124, 41.7, -90, 48))
    ]
)


class Centrelines:
    """The tags that a layer's fields give, as columns in which "" is no tag."""

    def __init__(self, frame: gpd.GeoDataFrame, meanings: dict[str, Meaning], path: PathLike) -> None:
        self._frame, self._meanings, self._path = frame, meanings, path
        self._keys = {field: plain_key(field) for field in frame.columns if field != "geometry" and not is_ours(field)}
        self.tags: dict[str, pd.Series] = {}
        self.taken: dict[str, list[str]] = {}  # for each of our words, the fields that gave it, and how
        self.closed = pd.Series("", index=frame.index)  # why a line is not for cars

    def read(self, *, guess: bool) -> None:
        """Fill in what the user has explained and, with `guess`, what the other fields say."""
        if not guess:
            self._keys = {}
        self._direction()
        self._class()
        self._status()
        self._speed()
        self._lanes()
        self._name()
        for field in self._fields("", _ROUTE_NUMBER)[:1]:
            self._take("route numbers", "ref", field, text_of(self._frame[field]).replace(["0", "NULL"], ""))

    def _fields(self, role: str, pattern: str = "$^.", but: str = _OF_OTHERS) -> list[str]:
        """The fields that the user gave a role, then those without one whose names fit."""
        roles = {field: meaning.role for field, meaning in self._meanings.items() if meaning.role}
        fits = (field for field, key in self._keys.items() if re.search(pattern, key) and not re.search(but, key))
        return [*(field for field in roles if roles[field] == role), *(field for field in fits if field not in roles)]

    def _words(self, field: str) -> tuple[pd.Series, set[str]]:
        words = word_of(self._frame[field]).replace(["null", "<null>"], "")
        return words, set(words) - {""}

    def _few_words(self, field: str) -> set[str]:
        """The words of a field that may hold codes."""
        column = self._frame[field]
        is_coded = column.dtype.kind == "O" and len(set(map(str, column.iloc[:1000]))) <= _MOST_CODES
        return self._words(field)[1] if is_coded else set()

    def _with_users(self, field: str, words: set[str], codes: dict[str, str]) -> dict[str, str]:
        given = self._meanings[field].codes if field in self._meanings else {}
        return {"": ""} | (dict.fromkeys(words, given["*"]) if "*" in given else {}) | codes | given

    def _take(self, what: str, tag: str, field: str, values: pd.Series, how: str = "") -> None:
        self.tags[tag] = values
        self.taken.setdefault(what, []).append(f"{field!r} ({how})" if how else repr(field))

    def _close(self, field: str, which: pd.Series) -> None:
        self.closed = self.closed.mask(which & (self.closed == ""), f"{field}=" + text_of(self._frame[field]))

    def _stop(self, field: str, what: str, unknown: set[str], choices: str) -> NoReturn:
        words, texts = self._words(field)[0], text_of(self._frame[field]).str.strip()
        rows = np.flatnonzero(words.isin(unknown))
        example = ",".join(f"{code[:40]}:MEANING" for code in sorted(set(texts.iloc[rows]))[:12])
        raise InputError(
            f"Row {rows[0] + 1}: {field} is {texts.iloc[rows[0]][:60]!r}. The field seems to give {what}, but not in "
            f'codes that are certain. Say what they mean with --field "{field}={example}", where MEANING is {choices}. '
            f'If the field says nothing of the kind, give --field "{field}=ignore".'
        )

    def _direction(self) -> None:
        flagged = self._fields("direction", _ONE_WAY)
        named = flagged + self._fields("direction", _TRAVEL)
        loose = self._fields("direction", _ANY_DIRECTION, f"{_OF_OTHERS}|{_IN_ADDRESSES}")
        by_values = [field for field in self._fields("direction", "") if self._says_one_way(field)]
        said, unsure = pd.DataFrame(index=self._frame.index), {}
        for field in dict.fromkeys([*named, *loose, *by_values]):
            words, found = self._words(field)
            codes = self._with_users(field, found, direction_codes(field, found, flags=field in flagged))
            points = {word for word in found if codes.get(word, word) in COMPASS}
            if not found or (field not in named and len(found) > _MOST_CODES):
                continue
            if points and field not in named and not said.isin(["one_way"]).any(axis=1)[words.isin(points)].all():
                if self._keys[field] in ("dir", "direction") or points != found:  # else it is part of an address
                    unsure[field] = found
            elif unknown := found - codes.keys():
                unsure[field] = unknown
            else:
                said[field] = self._by_compass(field, words.map(codes), said)
                self._take("direction", "oneway", field, words, some((f"{w}: {codes[w]}" for w in sorted(found)), 8))
        directions = self._agreed(said)
        for field, unknown in unsure.items():
            if field in flagged or not len(said.columns) or (directions == "one_way").any():
                choices = "forward (along the line), backward, both or closed"
                self._stop(field, "the direction of travel", unknown, choices)
        if len(said.columns):
            self.tags["oneway"] = directions.replace(_AS_TAG)
            for field in said:
                self._close(field, said[field] == "closed")

    def _says_one_way(self, field: str) -> bool:
        keys = {plain_key(word) for word in self._few_words(field)}
        return {"ft", "tf"} <= keys or {"b", "tf"} <= keys or bool(keys & {"oneway", "twoway"})

    def _by_compass(self, field: str, meanings: pd.Series, said: pd.DataFrame) -> pd.Series:
        """Northbound and the like as forward or backward, by the bearing from a line's first point to its last."""
        meanings = meanings.mask(meanings.isin(COMPASS) & said.isin(["no"]).any(axis=1), "")
        rows = meanings.isin(COMPASS).to_numpy() & (shapely.get_num_coordinates(self._frame.geometry.to_numpy()) > 1)
        if rows.any():
            lines = self._frame.geometry.to_numpy()[rows]
            xy, counts = plane_of(lines).metres(shapely.get_coordinates(lines)), shapely.get_num_coordinates(lines)
            heading = bearings(xy[np.cumsum(counts) - 1] - xy[np.cumsum(counts) - counts])
            off = np.abs((heading - meanings[rows].map(COMPASS).to_numpy(float) + 180) % 360 - 180)
            if len(askew := np.flatnonzero(rows)[np.abs(off - 90) < 90 - _ASKEW]):
                raise InputError(
                    f"Row {askew[0] + 1}: {field} is {self._frame[field].iloc[askew[0]]!r}, but the line runs across "
                    f"that bearing. Write forward or backward in rows {some(map(str, askew + 1), 12)}."
                )
            meanings[rows] = np.where(off < 90, "forward", "backward")
        return meanings.mask(meanings.isin(COMPASS), "")

    def _agreed(self, said: pd.DataFrame) -> pd.Series:
        """One direction from several fields. A flag says whether a street is one-way, and another field which way."""

        def has(meaning: str) -> pd.Series:
            return said.isin([meaning]).any(axis=1)

        along, against, both = has("forward"), has("backward"), has("both")
        clash = ~has("no") & ((along & against) | (both & (along | against | has("one_way"))))
        if clash.any():
            raise InputError(
                f"Row {clash.argmax() + 1}: {' and '.join(said.columns)} disagree on the direction of travel. "
                f'Correct the row, or leave a field out, as with --field "{said.columns[-1]}=ignore".'
            )
        if overruled := int((has("no") & (along | against)).sum()):
            fields = " and ".join(said.columns)
            log.warning(
                "%s: by %s, %d lines have a direction but are not one-way. Took them as two-way.",
                self._path,
                fields,
                overruled,
            )
        order = ["closed", "reversible", "alternating", "no", "both", "forward", "backward", "one_way"]
        return pd.Series(np.select([has(meaning) for meaning in order], order, ""), index=said.index, dtype=object)

    def _class(self) -> None:
        named = self._fields("class", _CLASS, f"{_OF_OTHERS}|speed")
        named.sort(key=lambda field: (field not in self._meanings, self._keys.get(field) not in ("highway", "fclass")))
        classes, unsure = pd.Series("", index=self._frame.index, dtype=object), {}
        by_values = [field for field in self._fields("class", "", "nam|label|名") if self._says_class(field)]
        for field in dict.fromkeys([*named, *self._fields("class", _ANY_CLASS), *by_values]):
            words, found = self._words(field)
            if field not in named and are_suffixes(found):
                self._close(field, words.isin(["stairs", "steps", "stairway"]))
                continue
            codes = self._with_users(field, found, class_codes(field, found))
            self._close(field, words.map(codes).isin(["closed", "service"]))
            unknown = found - codes.keys()
            if found and not unknown:
                classes = classes.mask(classes == "", words.map(codes).replace("closed", ""))
                self._take("class", "highway", field, classes, some((f"{w}: {codes[w]}" for w in sorted(found)), 8))
            # One value throughout tells no line from another, and a `highway` may be a route's number.
            elif len(found) > 1 and not (unknown == found and self._keys.get(field) == "highway"):
                unsure[field] = unknown
        for field, unknown in unsure.items():
            if "class" not in self.taken or field in self._meanings:
                choices = (
                    "an OSM class such as primary, tertiary or residential, or closed. The code * stands for the rest"
                )
                self._stop(field, "the class of road", unknown, choices)
            log.info("%s: did not use the unknown codes in %r: %s.", self._path, field, some(sorted(unknown)))

    def _says_class(self, field: str) -> bool:
        found = self._few_words(field)
        codes = class_codes(field, found)
        return (
            codes.keys() == found and len(set(codes.values())) > 1 and not set(codes.values()) <= {"closed", "service"}
        )

    def _status(self) -> None:
        for field in self._fields("status", _STATUS):
            words, found = self._words(field)
            self._close(field, words.isin([word for word in found if is_not_built(word)]))
        for field in self._fields("status", "^(is)?private(road|rd)?$"):
            self._close(field, self._words(field)[0].isin(YES))
        for field, meaning in self._meanings.items():
            if not meaning.role:
                self._close(field, self._words(field)[0].isin(meaning.codes))

    def _speed(self) -> None:
        fields = self._fields("speed", _SPEED, f"{_OF_OTHERS}|{_NO_LIMIT}")
        limits = [field for field in fields if re.search("lim|max|post|限", self._keys[field])]
        speeds = pd.Series("", index=self._frame.index, dtype=object)
        for field in [*self._fields("speed_kmh"), *self._fields("speed_mph")] or limits or fields:
            words = self._words(field)[0]
            numbers = pd.to_numeric(words, errors="coerce")
            unit = self._unit(field, numbers[numbers > 0])
            speeds = speeds + ";" + words.mask(numbers > 0, numbers.round(2).astype(str) + " " + unit)
            self._take("speed", "maxspeed", field, speeds, unit if isinstance(unit, str) else "each in its unit")

    def _unit(self, field: str, numbers: pd.Series) -> str | pd.Series:
        key = (self._meanings[field].role if field in self._meanings else "") or self._keys[field]
        if "mph" in key:
            return "mph"
        for units in self._fields("unit", "^(speed|spd).*(unit|uom)"):
            return self._words(units)[0].map(lambda word: "mph" if re.match("mph|mi", word) else "km/h")
        if re.search("kmh|kph|^maxspeed", key) or numbers.empty:
            return "km/h"
        # Most American limits end in 5, and few in km/h do.
        middle = shapely.box(*self._frame.total_bounds).centroid
        in_mph = (numbers % 10 == 5).mean() > 1 / 3 or _SIGNED_IN_MPH.contains(middle)
        unit, other = ("mph", "kmh") if in_mph and numbers.median() <= 70 else ("km/h", "mph")
        log.warning(
            '%s: %r names no unit. By its values and the place, took it as %s. If not, give --field "%s=speed_%s".',
            *(self._path, field, unit, field, other),
        )
        return unit

    def _lanes(self) -> None:
        sides = {
            "lanes:forward": "^((ft|ab)lanes?|lanes?(ft|ab))$",
            "lanes:backward": "^((tf|ba)lanes?|lanes?(tf|ba))$",
        }
        for tag, pattern in {"lanes": _LANES, **sides}.items():
            for field in self._fields(tag, pattern)[:1]:
                self._take("lanes", tag, field, self._words(field)[0])

    def _name(self) -> None:
        if given := self._fields("name"):
            self._take("name", "name", given[0], text_of(self._frame[given[0]]))
            return
        directions = " ".join(self.taken.get("direction", ()))
        free = {self._keys[field]: field for field in self._fields("", "", "$^.") if repr(field) not in directions}
        fields, names = whole_names(self._frame, free)
        for field in fields:
            self._take("name", "name", field, names)

"""A street's whole name, from a city's layer that may hold it in parts: `N`, `Elm` and `St`."""

import re

import pandas as pd

from ropp_geo.ingest.layers.attributes import key_of, text_of
from ropp_geo.ingest.layers.codes import SUFFIXES

# Patterns for a field's name, in lower case and without separators.
_OF_STREET = "(st|str|street|rd|road|fe)?"
_WHOLE = f"{_OF_STREET}(full|whole|complete){_OF_STREET}(name?|nm)?|{_OF_STREET}(name?|nm)full"
_NAMES = (
    "name streetname roadname stname strname streetnam rdname fename basename stnm street road stlabel "
    "路名 道路名稱 名稱"
)
_POINT = "[nsew]|[ns][ew]|(north|south)? ?(east|west)?"
_KIND = "|".join([*SUFFIXES, "street|road|lane|way|wy|trail|trl|pkwy|parkway|hwy|highway|aly|alley|sq|square|loop"])
_BEFORE = (
    (f"{_OF_STREET}(pre(fix)?(dir\\w*)?|dirp(re\\w*)?|prd|dir|direction)", _POINT),
    (f"{_OF_STREET}pre(fix)?typ\\w*", ".*"),
)
_AFTER = (
    (f"{_OF_STREET}(name)?((post?|suf+(ix)?)?typ\\w*|suf+(ix)?|sfx)|sts", _KIND),
    (f"{_OF_STREET}((post?|suf+(ix)?)dir\\w*|dirs(uf\\w*)?|dirpost|suf+(ix)?|pod|quad(rant)?)", _POINT),
)


def whole_names(frame: pd.DataFrame, fields: dict[str, str]) -> tuple[list[str], pd.Series]:
    """The fields that give the names, among `fields` by their keys, and the names."""
    whole = [field for key, field in fields.items() if re.fullmatch(_WHOLE, key) and _text(frame, field).any()]
    used = [*whole, *(fields[key] for key in _NAMES.split() if key in fields)][:1]
    if not used:
        return [], pd.Series("", index=frame.index)
    names = _text(frame, used[0])
    for patterns in () if whole else (*_BEFORE[::-1], *_AFTER):
        for field in (field for key, field in fields.items() if re.fullmatch(patterns[0], key)):
            parts, before = _text(frame, field).where(names != "", ""), patterns in _BEFORE
            pairs = [(name, part) for name, part in set(zip(names, parts, strict=True)) if part]
            fit = sum(bool(re.fullmatch(patterns[1], part.casefold().rstrip("."))) for _, part in pairs)
            there = sum(_is_in(part, name) for name, part in pairs)
            # Judged over the whole layer: one Old Stone St does not show that the names hold their `St` already.
            if fit >= len(pairs) / 2 > there:
                names = (parts + " " + names if before else names + " " + parts).str.strip()
                used.insert(0 if before else len(used), field)
                break
    return used, names


def _text(frame: pd.DataFrame, field: str) -> pd.Series:
    return text_of(frame[field]).str.strip().replace(["NULL", "<Null>"], "")


def _is_in(part: str, name: str) -> bool:
    """Whether a name of several words has this part, in full or cut short."""
    words = [key_of(word) for word in name.split()]
    if re.fullmatch(_POINT, key := key_of(part)):
        initials = [re.sub("(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est", "", word) for word in (key, *words)]
        return len(words) > 1 and initials[0] in initials[1:]
    pairs = (sorted([key, word], key=len) for word in words if word == key or re.fullmatch(_KIND, word))
    return len(words) > 1 and any(re.match(".*".join(short), full) for short, full in pairs)

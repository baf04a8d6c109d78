"""Finding installed fonts for every character on a picture. Matplotlib's own has no Chinese or Thai."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, FontProperties

from ropp_geo.report import log

DEFAULT_FAMILY = "DejaVu Sans"
_UNSEEN = ("Cc", "Cf", "Cs", "Zs", "Zl", "Zp")
# Tried first, in this order, since any font that merely has a character may be an ornamental one.
_PREFERRED = (
    *("Noto Sans CJK TC", "Noto Sans TC", "Microsoft JhengHei", "PingFang TC", "Heiti TC", "Noto Sans CJK"),
    *("Microsoft YaHei", "Noto Sans Thai", "Leelawadee UI", "Thonburi", "Noto Sans", "Segoe UI", "Arial Unicode"),
)


def families_for(texts: Iterable[str]) -> list[str]:
    """Font families that together draw `texts`, with a warning where none has a character."""
    texts = list(texts)
    missing = undrawable([DEFAULT_FAMILY], texts)
    families = [DEFAULT_FAMILY]
    for family in _installed_families() if missing else ():
        still = _lacking(family, missing)
        if still != missing:
            families.append(family)
            missing = still
        if not missing:
            break
    if missing:
        log.warning(
            "No installed font has the characters of names such as %s, so the picture leaves them out. "
            "Install the Noto fonts (Debian and Ubuntu: fonts-noto-cjk and fonts-noto-core), or write an .html map.",
            next(text for text in texts if missing.intersection(text)),
        )
    return families


def can_draw(text: str) -> bool:
    """Whether any installed fonts have the characters."""
    missing = undrawable([DEFAULT_FAMILY], [text])
    return not missing or any(not _lacking(family, missing) for family in _installed_families())


def undrawable(families: Iterable[str], texts: Iterable[str]) -> set[str]:
    """The characters of `texts` that none of the families has."""
    letters = {letter for letter in set().union(*texts) if unicodedata.category(letter) not in _UNSEEN}
    for family in families:
        letters = _lacking(family, letters) if letters else letters
    return letters


def _lacking(family: str, letters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False))
    except (OSError, RuntimeError, ValueError):  # removed since it was listed, or unreadable
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _installed_families() -> Iterator[str]:
    """The likeliest first. Matplotlib lists fonts once and for all, so those installed since then come last."""
    manager = font_manager.fontManager
    listed = list(manager.ttflist)
    yield from _best_first(listed)
    for path in sorted(set(font_manager.findSystemFonts()) - {entry.fname for entry in listed}):
        with suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)
    yield from _best_first(manager.ttflist[len(listed) :])


def _best_first(entries: list[FontEntry]) -> list[str]:
    def rank(family: str) -> tuple[int, bool, str]:
        matches = (index for index, start in enumerate(_PREFERRED) if family.startswith(start))
        return next(matches, len(_PREFERRED)), "Serif" in family, family

    # The Last Resort font answers every character with a placeholder.
    usable = {
        entry.name
        for entry in entries
        if entry.style == "normal" and "lastresort" not in entry.name.replace(" ", "").lower()
    }
    return sorted(usable, key=rank)

"""What every page's template can call. Names are only ever its data, and escaped, so none is read as markup."""

from pathlib import Path
from typing import Any

import jinja2
from jinja2.runtime import Markup  # type: ignore[attr-defined]

from ropp_geo.model import display, figures, words

_FUNCTIONS = (
    *(words.clock, words.day, words.moment, words.reader, words.retold, words.sentences),
    *(figures.entries, figures.taken, display.assumed, display.at_stake, display.position),
)


def environment(*folders: Path) -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.globals |= {"tr": _tr, "ngettext": words.ngettext, **{each.__name__: each for each in _FUNCTIONS}}
    found.filters |= {each.__name__: each for each in (words.distance, words.in_words, words.commas, words.capital)}
    found.filters |= {"number": "{:,.0f}".format, "bold": Markup("<b>{}</b>").format}
    return found


def _tr(message: str, /, **values: Any) -> str:
    """As `words.tr`, but a value may be `bold`."""
    if any(isinstance(value, Markup) for value in values.values()):
        return Markup.escape(words.tr(message)).format(**values)
    return words.tr(message, **values)

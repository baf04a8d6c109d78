"""How the library speaks while it works: through `logging`, so that the caller decides what shows.

`log.info` is a line worth keeping, `log.warning` something to act on, and `progress` a passing
status that the next one replaces.
"""

import logging
from collections.abc import Callable
from typing import Any, ClassVar

from ropp_geo.errors import for_caller

log = logging.getLogger("ropp_geo")
progress_log = logging.getLogger("ropp_geo.progress")


def _name_options(record: logging.LogRecord) -> bool:
    if (message := for_caller(record.getMessage())) != record.getMessage():
        record.msg, record.args = message, ()
    return True


log.addFilter(_name_options)


def progress(status: str) -> None:
    """Say what a long step is doing now."""
    progress_log.info("%s", status)


class Shown:
    """Shows in Jupyter through `_html`, which the package sets, so that the model need not know how it is drawn."""

    _html: ClassVar[Callable[[Any], str]]
    _from_osmnx: ClassVar[Callable[[Any], Any]]  # set likewise, for `Network(graph)`

    def _repr_html_(self) -> str:
        return Shown._html(self)

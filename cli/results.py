"""A plan's summary, as the terminal shows it."""

from collections.abc import Mapping
from typing import Any

from .terminal import show_json, show_table


def show_summary(summary: Mapping[str, Any], *, as_json: bool) -> None:
    from ropp_geo.model.display import summary_rows

    if as_json:
        show_json(summary)
    else:
        show_table(summary_rows(summary))

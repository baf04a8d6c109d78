"""A plan's summary, as the terminal shows it."""

from collections.abc import Mapping
from typing import Any

from .terminal import show, show_json, show_table

MOST_BOTTLENECKS_SHOWN = 3


def show_summary(summary: Mapping[str, Any], *, as_json: bool) -> None:
    from ropp_geo.model.display import summary_rows

    if as_json:
        show_json(summary)
        return
    places = [
        f"{place['name'] or 'unnamed street'} ({place['lat']:.5f}, {place['lon']:.5f}): {place['vehicles']:,.0f} cars"
        for place in summary["bottlenecks"][:MOST_BOTTLENECKS_SHOWN]
    ]
    show()
    show_table([*summary_rows(summary), *([("Bottlenecks", "\n".join(places))] if places else [])])


def show_side_by_side(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """One column for each summary, under its title."""
    from ropp_geo.model.display import summary_rows

    columns = [dict(summary_rows(summary)) for summary in summaries.values()]
    labels = dict.fromkeys(label for column in columns for label in column)
    show_table([[label, *(column.get(label, "") for column in columns)] for label in labels], header=["", *summaries])

"""A plan's summary, as the terminal shows it."""

from collections.abc import Mapping
from typing import Any

from .terminal import show, show_json, show_paragraph, show_table

_WIDEST_CELL = 80


def show_summary(summary: Mapping[str, Any], *, as_json: bool) -> None:
    """The headline, then the figures, then what each measure is worth and what to check."""
    from ropp_geo.model.display import summary_rows, summary_tables
    from ropp_geo.model.event import Event
    from ropp_geo.model.headline import headline
    from ropp_geo.model.words import speaking

    if as_json:
        show_json(summary)
        return
    show()
    with speaking(Event.of_summary(summary)):
        if news := headline(summary):
            show_paragraph(news.text, "bold" if news.good else "bold yellow")
            show()
        show_table(summary_rows(summary))
        for header, rows in summary_tables(summary):
            show()
            show_table(rows, header=header)


def show_side_by_side(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """One column for each summary, under its title. Rows that hold sentences or lists would not fit."""
    from ropp_geo.model.display import summary_rows
    from ropp_geo.model.headline import headline

    for title, summary in summaries.items():
        if news := headline(summary):
            show_paragraph(f"{title}. {news.text}")
            show()
    columns = [dict(summary_rows(summary)) for summary in summaries.values()]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = ([label, *(column.get(label, "") for column in columns)] for label in labels)
    show_table([row for row in rows if max(map(len, row)) <= _WIDEST_CELL], header=["", *summaries])

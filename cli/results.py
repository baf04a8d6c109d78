"""A plan's summary, as the terminal shows it."""

from collections.abc import Mapping
from typing import Any

from .terminal import show, show_json, show_paragraph, show_table

MOST_BOTTLENECKS_SHOWN = 3
_AMOUNTS = {"seconds": "of {:g} s", "until_min": "for {:g} min"}


def show_summary(summary: Mapping[str, Any], *, as_json: bool) -> None:
    """The headline, then the figures, then what each measure is worth."""
    from ropp_geo.model.display import summary_rows
    from ropp_geo.model.headline import headline

    if as_json:
        show_json(summary)
        return
    show()
    if news := headline(summary):
        show_paragraph(news.text, "bold" if news.good else "bold yellow")
        show()
    places = [
        f"{_place(each)}: {each['vehicles']:,.0f} cars" for each in summary["bottlenecks"][:MOST_BOTTLENECKS_SHOWN]
    ]
    show_table([*summary_rows(summary), *([("Bottlenecks", "\n".join(places))] if places else [])])
    if measures := summary.get("measures"):
        show()
        rows = [(_kind(each), _place(each), _loss(each)) for each in measures]
        show_table(rows, header=("Measure", "Where", "Without it"))


def show_side_by_side(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """One column for each summary, under its title."""
    from ropp_geo.model.display import summary_rows
    from ropp_geo.model.headline import headline

    for title, summary in summaries.items():
        if news := headline(summary):
            show_paragraph(f"{title}. {news.text}")
            show()
    columns = [dict(summary_rows(summary)) for summary in summaries.values()]
    labels = dict.fromkeys(label for column in columns for label in column)
    show_table([[label, *(column.get(label, "") for column in columns)] for label in labels], header=["", *summaries])


def _place(entry: Mapping[str, Any]) -> str:
    return f"{entry['name'] or 'unnamed street'} ({entry['lat']:.5f}, {entry['lon']:.5f})"


def _kind(measure: Mapping[str, Any]) -> str:
    amounts = [f" {words.format(measure[key])}" for key, words in _AMOUNTS.items() if key in measure]
    return "".join([measure["kind"].replace("corridor", "one-way").replace("_", " ").capitalize(), *amounts])


def _loss(measure: Mapping[str, Any]) -> str:
    if (minutes := measure["minutes_lost_without"]) is not None:
        return f"{minutes:+z.1f} min"
    return "needed for a one-way" if measure.get("needed") else "cannot be spared"

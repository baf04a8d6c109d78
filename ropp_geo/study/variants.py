"""Several plans for one event side by side, on one page that needs no network."""

from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ropp_geo.errors import InputError
from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.briefing.corridors import describe_legs
from ropp_geo.export.briefing.page import page_values, templates
from ropp_geo.export.briefing.sketch import Sketcher
from ropp_geo.export.drawing.marks import MEASURE_MARKS
from ropp_geo.files import PathLike, write_text
from ropp_geo.graph.faults import verified
from ropp_geo.ingest.layers.plan_file import read_plan
from ropp_geo.model import Plan
from ropp_geo.model.display import summary_rows
from ropp_geo.model.event_keys import KEYS
from ropp_geo.model.kinds import WORDINGS
from ropp_geo.model.words import speaking, tr

FEWEST, MOST = 2, 6
_MAP_SIZE = (620, 520)
_UNCOMPARED = ("search", "event")  # tables of the event that change no plan's minutes, or only how it was found
_Row = tuple[str, list[str]]


def write_variants(plans: Mapping[str, Plan | PathLike] | Iterable[Plan | PathLike], path: PathLike) -> None:
    """Write two to six plans side by side: their maps, minutes, staff and cones, and what differs.

    Parameters
    ----------
    plans
        Plans, their files, or folders that `ropp-geo plan` wrote. A dict gives each its title. The page takes its
        language and units from the first.
    path
        An `.html` file.

    Raises
    ------
    InputError
        There are too few plans or too many, or one cannot be read.
    ServiceError
        The file cannot be written.
    """
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"Cannot write the variants to {path}: end the name with .html.")
    given: list[Any] = (
        [plans]
        if isinstance(plans, str | Path | Plan)
        else list(plans.values() if isinstance(plans, Mapping) else plans)
    )
    if not FEWEST <= len(given) <= MOST:
        raise InputError(f"Give {FEWEST} to {MOST} plans to set side by side, not {len(given)}.")
    read = [verified(_read(each)) for each in given]
    with speaking(read[0].event):
        titles = list(map(str, plans)) if isinstance(plans, Mapping) else _titles(given)
        write_text(path, _html(titles, read))


def _read(given: Plan | PathLike) -> Plan:
    if isinstance(given, Plan):
        return given
    if not isinstance(given, str | Path):
        raise InputError(f"A variant is a Plan, its file or its folder, not a {type(given).__name__}.")
    path = Path(given)
    if path.is_dir() and not (path / "plan.geojson").exists():
        raise InputError(f"{path} holds no plan.geojson. Give a folder that `ropp-geo plan` wrote.")
    return read_plan(path / "plan.geojson" if path.is_dir() else path)


def _titles(given: list[Plan | PathLike]) -> list[str]:
    """A folder's or a file's name, with its number where that does not tell it from another."""
    paths = [None if isinstance(each, Plan) else Path(each).resolve() for each in given]
    names = [path and (path.parent.name if path.name == "plan.geojson" else path.name) for path in paths]
    return [
        tr("Plan {code}", code=number) if not name else name if names.count(name) == 1 else f"{name} ({number})"
        for number, name in enumerate(names, 1)
    ]


def _html(titles: list[str], plans: list[Plan]) -> str:
    briefings = [Briefing(plan, None) for plan in plans]
    values = [page_values(briefing) for briefing in briefings]
    sketchers: list[Sketcher] = [each["sketcher"] for each in values]
    extent = np.concatenate([sketcher.extent for sketcher in sketchers])
    figures = [
        dict(summary_rows(each.summary, solver=False)) | {what: f"{count:,}" for what, count in each.needs.items()}
        for each in briefings
    ]
    if all(each.summary.get("valid") is not False for each in briefings):  # only `check` gives the key
        figures = [{label: value for label, value in own.items() if label != tr("Valid")} for own in figures]
    first = [tr("95% of cars out"), tr("Last car out"), tr("Event trips"), tr("Staff")]
    first += briefings[0].needs
    orders = [_orders(briefing, sketcher) for briefing, sketcher in zip(briefings, sketchers, strict=True)]
    shared = Counter(order for own in orders for order in own)
    return (
        templates(Path(__file__).parent)
        .get_template("variants.jinja")
        .render(
            **values[0],
            titles=titles,
            columns=values,
            sketches=[sketcher.overview(extent=extent, size=_MAP_SIZE) for sketcher in sketchers],
            figures=sorted(_table(figures), key=lambda row: first.index(row[0]) if row[0] in first else len(first)),
            settings=[row for row in _table(list(map(_settings, plans))) if len(set(row[1])) > 1],
            measures=[
                (order, [order in own for own in orders]) for order in sorted(shared) if shared[order] < len(plans)
            ],
            in_all=sorted(order for order in shared if shared[order] == len(plans)),
            alike=len(set(map(_event, plans))) == 1,
        )
    )


def _table(columns: list[dict[str, str]]) -> list[_Row]:
    labels = dict.fromkeys(label for column in columns for label, value in column.items() if value != "0")
    return [(label, [column.get(label, "–") for column in columns]) for label in labels]


def _orders(briefing: Briefing, sketcher: Sketcher) -> set[tuple[str, str]]:
    """Each measure as its kind and its order, in words that do not depend on its plan's numbering."""
    found = {
        (tr(WORDINGS.get(leg.kind, WORDINGS["closed"]).label), leg.sentence)
        for corridor in briefing.corridors
        for leg in describe_legs(briefing.site, corridor, {})
    }
    marks = [mark for mark in sketcher.scene.marks if mark.kind in MEASURE_MARKS]
    for mark in marks:
        node = briefing.site.node_of[mark.junction]
        place = f"{mark.name} ({briefing.site.position(node)})"
        words = place if mark.kind == "officer" else tr("{label}: {value}", label=place, value=mark.detail)
        found.add((tr(MEASURE_MARKS[mark.kind].label), words))
    return found


def _settings(plan: Plan) -> dict[str, str]:
    """The keys of its event file, but for paths, which differ from folder to folder."""
    tables: dict[str, Any] = plan.event.summary()["event"]
    found = {}
    for table, keys in tables.items():
        if not isinstance(keys, Mapping):
            found[f"[[{table}]]"] = "; ".join(", ".join(map(str, entry.values())) for entry in keys) or "–"
        elif table not in _UNCOMPARED:
            found |= {
                name: "–" if value is None else str(value)
                for name, value in keys.items()
                if KEYS[name].kind is not Path
            }
    return found


def _event(plan: Plan) -> tuple[Any, ...]:
    """Equal for plans whose minutes today must be."""
    trips = None if plan.demand is None else plan.demand.trips[["venue_node", "destination_node", "vehicles"]]
    streets = plan.network.streets[["street_id", "lanes", "speed_kmh", "closed_until_min"]]
    rows = (frozenset(table.itertuples(index=False)) for table in (streets, trips) if table is not None)
    return *rows, repr(plan.event.conditions)

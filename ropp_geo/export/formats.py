"""A plan as the file that its suffix asks for."""

from pathlib import Path

from ropp_geo.errors import InputError
from ropp_geo.export.briefing.content import build_briefing
from ropp_geo.export.briefing.page import briefing_html, permit_html
from ropp_geo.export.briefing.table import briefing_table
from ropp_geo.export.gis.geopackage import write_geopackage
from ropp_geo.export.tables import write_csv
from ropp_geo.files import PathLike, write_text
from ropp_geo.graph.faults import verified
from ropp_geo.model import Plan
from ropp_geo.model.words import speaking


def export_plan(plan: Plan, path: PathLike, *, permit: bool = False) -> None:
    """Write a plan for others to work from.

    Parameters
    ----------
    plan
        With its demand, for the routes and counts.
    path
        Its suffix chooses the format: `.gpkg` for styled layers in QGIS, `.html` for a printable field
        briefing, or `.csv` for that briefing as a spreadsheet.
    permit
        Write the traffic management plan that a city is asked to approve, as `.html`, in place of the briefing.

    Raises
    ------
    InputError
        The suffix is none of those.
    ServiceError
        The file cannot be written.

    Examples
    --------
    >>> network, demand = rg.helsinki_sample()
    >>> plan = rg.solve(network, demand)
    >>> rg.export_plan(plan, "briefing.html")
    """
    plan, suffix = verified(plan), Path(path).suffix.lower()
    if permit and suffix not in (".html", ".htm"):
        raise InputError(f"Cannot write a permit to {path}: end the name with .html, and print that for a PDF.")
    if suffix not in (".gpkg", ".html", ".htm", ".csv"):
        raise InputError(
            f"Cannot export to {path}: end the name with .gpkg (QGIS), .html (briefing) or .csv (spreadsheet)."
        )
    with speaking(plan.event):
        briefing = build_briefing(plan)
        if suffix == ".gpkg":
            write_geopackage(briefing, path)
        elif suffix == ".csv":
            write_csv(briefing_table(briefing), path)
        else:
            write_text(path, permit_html(briefing) if permit else briefing_html(briefing))

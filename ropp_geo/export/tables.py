"""CSV files that open properly in Excel and run no formulas."""

import csv
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from ropp_geo.files import PathLike, write_text
from ropp_geo.model import Demand, as_demand
from ropp_geo.model.demand import OTHER_VEHICLES
from ropp_geo.model.file_format import guard_formula

_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def write_demand(demand: Demand, path: PathLike) -> None:
    """Write a demand as a CSV file for editing, which `read_demand` reads back.

    Parameters
    ----------
    demand
        Snapped or not.
    path
        A file that is there is replaced whole, or not at all.

    Raises
    ------
    ServiceError
        The file cannot be written.
    """
    trips = as_demand(demand).trips.copy()
    for column in trips.columns.intersection(["vehicles", *OTHER_VEHICLES, "gate_flow"]):
        # Much of the world reads 1.234 as a thousand and more. Nobody reads 1.2340 so.
        trips[column] = [f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text for text in map(_cell, trips[column])]
    write_csv(trips, path)


def write_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write a table without its index. The byte-order mark is what tells Excel that the file is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, frame.columns))
    writer.writerows(map(_cell, row) for row in frame.itertuples(index=False))
    write_text(path, text.getvalue(), encoding="utf-8-sig")


def _cell(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    return guard_formula(str(value))

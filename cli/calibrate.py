"""`ropp-geo calibrate`."""

from functools import partial
from pathlib import Path

import click

import ropp_geo as rg
from ropp_geo.files import all_or_none, write_text

from .options import INPUT_FILE, json_option, output_option
from .outputs import Outputs
from .terminal import show, show_json, show_paragraph, show_table


@click.command("calibrate")
@click.argument("event_path", metavar="EVENT", type=INPUT_FILE)
@output_option("DIR", "The folder for the fitted event.toml, and report.html.")
@json_option
def command(event_path: Path, output: Path, force: bool, as_json: bool) -> None:
    """Fit the traffic model to your counts and observed times.

    EVENT is an event.toml with counts in [traffic], an [[observed]] time, or both. Plan from the file that this writes.
    """
    outputs = Outputs(inputs=[event_path], force=force)
    fitted_path, report_path = outputs.claim(output / "event.toml"), outputs.claim(output / "report.html")

    from ropp_geo.ingest.event.rewrite import event_text
    from ropp_geo.study.calibration.page import changed_cells, report, time_cells

    found = rg.calibrate(rg.read_event(event_path))
    with all_or_none():
        outputs.write(fitted_path, partial(write_text, text=event_text(found.event.moved_to(output))))
        outputs.write(report_path, partial(write_text, text=report(found.summary)))
    if as_json:
        show_json(found.summary)
        return
    for header, *rows in (time_cells(found.summary), changed_cells(found.summary)):
        if rows:
            show_table(rows, header=header)
            show()
    for line in found.summary["findings"]:
        show_paragraph(line)

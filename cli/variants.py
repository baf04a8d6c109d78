"""`ropp-geo variants`."""

from functools import partial
from pathlib import Path

import click

import ropp_geo as rg

from .options import output_option
from .outputs import Outputs


@click.command("variants")
@click.argument("folders", metavar="DIR...", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@output_option("FILE", "The page to write, such as variants.html.")
def command(folders: tuple[Path, ...], output: Path, force: bool) -> None:
    """Set two to six plans side by side on one page.

    Each DIR is a folder that `plan` wrote, or a plan's file. The page has their maps, minutes, staff and cones, and
    what differs.
    """
    outputs = Outputs(inputs=folders, force=force)
    outputs.claim(output, (".html", ".htm"))
    outputs.write(output, partial(rg.write_variants, folders))

"""The ropp-geo command.

Each command is the `command` of the module with its name. A module imports the library's heavy parts
inside its functions only, so that `--help` and usage errors come at once.
"""

import atexit
import gc
from importlib import import_module
from typing import Any

import click

from .failures import failures_explained
from .terminal import speaking

COMMANDS = (
    "demo",
    "plan",
    "fetch",
    "solve",
    "map",
    "edit",
    "check",
    "export",
    "variants",
    "simulate",
    "calibrate",
    "compare",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f".{cmd_name}", __name__).command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        gc.set_threshold(100_000)  # importing and compiling make millions of objects, and few are garbage
        atexit.register(gc.freeze)  # or Python takes a second to look through them all as it ends
        with failures_explained(debug=ctx.params["debug"]), speaking(quiet=ctx.params["quiet"]):
            return super().invoke(ctx)


@click.group(
    "ropp-geo",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 110},
)
@click.option("-q", "--quiet", is_flag=True, help="Say nothing but results, warnings and errors.")
@click.option("--debug", is_flag=True, help="Show the traceback of an error, for a bug report.")
@click.version_option(package_name="ropp-geo", prog_name="ropp-geo")
def main(quiet: bool, debug: bool) -> None:
    """Which streets to run one-way after an event, so that cars get out and nobody is cut off.

    \b
    See it work, offline:   ropp-geo demo
    The paper's problem:    ropp-geo fetch --core, then solve and map
    Plan for your venue:    ropp-geo plan --venue 40.00151,-83.01975 --vehicles 3000 -o out
    And with your edits:    ropp-geo plan out/event.toml -o out
    """

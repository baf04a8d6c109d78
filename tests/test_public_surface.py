"""What is public stays, and is documented."""

import inspect
import re
from pathlib import Path

import click
from ropp_geo_cli import COMMANDS, main

import ropp_geo as rg
from tests.support import ROOT

PINNED = Path(__file__).with_name("public_surface.txt")


def python_lines():
    for name in rg.__all__:
        thing = getattr(rg, name)
        yield f"rg.{name}"
        if inspect.isfunction(thing) or name in ("Network", "Demand", "Place", "Route", "TrafficModel"):
            for position, argument in enumerate(inspect.signature(thing).parameters.values()):
                place = "keyword" if argument.kind == argument.KEYWORD_ONLY else f"position {position}"
                # The traffic model's defaults may be calibrated anew.
                has_default = argument.default is not argument.empty and name != "TrafficModel"
                yield f"rg.{name} {argument.name}: {place}" + f", default {argument.default!r}" * has_default


def command_lines():
    for name, command in [("", main), *((f" {name}", main.get_command(None, name)) for name in COMMANDS)]:
        arguments = [each.metavar for each in command.params if isinstance(each, click.Argument)]
        yield " ".join([f"ropp-geo{name}", *arguments])
        for option in command.params:
            if isinstance(option, click.Option):
                default = f", default {option.default}" * (type(option.default) in (int, float, str))
                yield f"ropp-geo{name} {' '.join(option.opts)}{default}"
                yield from (f"ropp-geo{name} {option.opts[-1]} {each}" for each in getattr(option.type, "choices", ()))


def test_the_surface_is_the_pinned_one():
    pinned, found = set(PINNED.read_text("utf-8").splitlines()), {*python_lines(), *command_lines()}
    assert sorted(pinned - found) == [], "Users rely on these: put them back"
    assert sorted(found - pinned) == [], f"If these are meant to stay for ever, add them to {PINNED.name}"


def test_every_name_and_flag_is_documented():
    python = (ROOT / "docs/python.md").read_text("utf-8")
    assert [name for name in rg.__all__ if not re.search(rf"`{name}[`(]", python)] == []
    assert [name for name in rg.__all__ if not getattr(rg, name).__doc__] == []
    flags = {flag for line in command_lines() for flag in re.findall(r"--[a-z-]+", line)}
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert flags - set(re.findall(r"--[a-z-]+", pages)) == set()

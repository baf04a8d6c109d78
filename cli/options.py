"""The arguments and options that several commands share."""

import codecs
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Settings = dict[str, Any]

INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
LAYER = click.Path(exists=True, path_type=Path)  # a geodatabase is a folder
ENCODINGS = ("dfs", "priority")


class _Positive(click.ParamType[float]):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value!r} is not a number above 0.", param, ctx)
        return number


POSITIVE = _Positive()


def together(*decorators: Decorator) -> Decorator:
    """Several options as one decorator, listed by `--help` in the order given."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def settings_option(flag: str, name: str, description: str) -> Decorator:
    """A repeatable `NAME=VALUE` option, handed over as a dict."""
    return click.option(flag, name, multiple=True, metavar="NAME=VALUE", callback=_parse_settings, help=description)


def _parse_settings(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Settings:
    settings = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise click.BadParameter(f"{text!r} is not of the form NAME=VALUE.")
        settings[name.replace("-", "_")] = _number_or_text(value)
    return settings


def _number_or_text(text: str) -> float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def output_option(metavar: str, description: str, default: str | None = None) -> Decorator:
    """`-o`, as the Path `output`, and `--force`."""
    presence: dict[str, Any] = {"required": True} if default is None else {"default": default}
    return together(
        click.option("-o", "--output", type=click.Path(path_type=Path), metavar=metavar, help=description, **presence),
        click.option("--force", is_flag=True, help="Overwrite a file that was edited, or that is an input."),
    )


def _keep_fields(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> None:
    pairs = [text.partition("=") for text in texts]
    if not all(name and meaning for name, _, meaning in pairs):
        raise click.BadParameter('Give a field and its meaning, such as "DIR=1:forward,2:backward".')
    names = [name.strip() for name, _, _ in pairs]
    ctx.meta["fields"] = {name: ",".join(m for n, _, m in pairs if n.strip() == name) for name in names}


def fields_given() -> dict[str, str]:
    """The values of `--field`, which go with the network whichever command reads it."""
    return click.get_current_context().meta.get("fields", {})


field_option = click.option(
    "--field",
    multiple=True,
    expose_value=False,
    metavar="NAME=MEANING",
    callback=_keep_fields,
    help='What a field of your own street layer means, such as "DIR=1:forward,2:backward". Repeat for several.',
)
network_argument = together(click.argument("network_path", metavar="NETWORK", type=LAYER), field_option)


def conditions_options(*, remembered: bool) -> Decorator:
    """What a plan is scored under. A command that is given a plan takes what that remembers."""
    note = "  [default: as the plan remembers]" * remembered
    return together(
        click.option(
            "--leave-minutes",
            type=float,
            default=None if remembered else 15,
            metavar="M",
            help=f"The event's cars become ready evenly over M minutes.{note}",
        ),
        click.option(
            "--background",
            type=float,
            default=None if remembered else 100,
            metavar="N",
            help=f"Other cars an hour per main-road lane; 0 is an empty city.{note}",
        ),
        click.option(
            "--profile",
            type=click.Choice(["field", "sumo"]),
            help=f"The flows of real streets, or of SUMO's default driver.{note or '  [default: field]'}",
        ),
    )


demand_argument = click.argument("demand_path", metavar="DEMAND", type=INPUT_FILE)
plan_argument = click.argument("plan_path", metavar="PLAN", type=INPUT_FILE)


def _part_encodings(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[str] | None:
    """One flag names both kinds of encoding. That of the demand's text goes to a parameter of its own."""
    names = [name for text in texts for name in text.replace(",", " ").split()]
    others = [name for name in names if name.lower() not in ENCODINGS]
    for name in others:
        try:
            codecs.lookup(name)
        except LookupError:
            raise click.BadParameter(
                f"{name!r} is neither dfs nor priority, nor a text encoding such as big5."
            ) from None
    ctx.params["text_encoding"] = others[-1] if others else None
    return list(dict.fromkeys(name.lower() for name in names if name not in others)) or None


places_option = click.option(
    "--places", type=LAYER, help="Table or point layer with the coordinates of the demand's names."
)
demand_options = together(
    places_option,
    click.option(
        "--encoding",
        "text_encoding",
        metavar="NAME",
        help="Text encoding of the demand, where it is not found by itself.",
    ),
)
encoding_option = click.option(
    "--encoding",
    multiple=True,
    callback=_part_encodings,
    metavar="dfs|priority",
    help="For the paper's algorithms: its own encoding, or one that reaches every plan. Any other name, such as big5, "
    "is the text encoding of the demand.  [default: dfs]",
)
event_option = click.option(
    "--event", "event_path", type=INPUT_FILE, help="Take closures, measures and settings from this event.toml."
)
minutes_option = click.option("--no-minutes", is_flag=True, help="Do not run the traffic model. For distance.")
wording_options = together(
    click.option(
        "--language",
        type=click.Choice(["en", "zh-Hant"], case_sensitive=False),
        help="Of maps and papers.  [default: en]",
    ),
    click.option(
        "--units",
        type=click.Choice(["metric", "us"], case_sensitive=False),
        help="Of maps and papers.  [default: metric]",
    ),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object.")
seed_option = click.option(
    "--seed", type=click.IntRange(0, 2**32 - 1), default=0, metavar="N", help="The same seed gives the same result."
)
traffic_option = settings_option(
    "--traffic", "traffic_settings", "Set a constant of the traffic model. Repeat for several."
)
tiles_option = click.option(
    "--tiles", metavar="NAME|URL|none", help="A basemap under the web map. Without one the map works offline."
)

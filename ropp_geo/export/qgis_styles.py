"""How each of our layers looks in QGIS, and which of its fields are drop-downs."""

from xml.etree.ElementTree import Element

from ropp_geo.export import qml
from ropp_geo.export.qml import Rule

CONVERTED, REVERSED, OPENED, CLOSED = "#0072b2", "#d55e00", "#009e73", "#000000"
ONE_WAY, TWO_WAY, ROUTE, VENUE, DESTINATION = "#6b7280", "#b8bec6", "#cc79a7", "#e69f00", "#222222"
INK, PAPER = "#222222", "#ffffff"

RULE_MEANINGS = {
    "free": "the solver chooses",
    "forward": "one-way along the line",
    "backward": "one-way against the line",
    "two_way": "stays two-way",
    "closed": "no traffic",
}
_TODAY_MEANINGS = {"two_way": "both directions", "one_way": "along the line"}
_DIRECTION_MEANINGS = {**_TODAY_MEANINGS, "closed": "no traffic"}

_ON_SCREEN_MM = '"length_m" * 1000 / @map_scale'
_STREET_TITLE = """coalesce(nullif("name", ''), "street_id")"""
_ARROW_GAP_MM = 22


def layer_style(kind: str) -> str:
    """The text of the .qml file for a "plan", "network", "routes", "places" or "control_points" layer."""
    styles = {
        "plan": _plan,
        "network": _network,
        "routes": _routes,
        "places": _places,
        "control_points": _control_points,
    }
    return styles[kind]()


def _plan() -> str:
    # The rules read `direction`, not `status`, so that the picture follows an analyst's edits.
    one_way, two_way = """"direction" = 'one_way'""", """"direction" = 'two_way'"""
    rules = [
        Rule("Made one-way", f"""{one_way} AND "today" = 'two_way'""", _bold(CONVERTED, traffic=True)),
        Rule("Reversed", f"""{one_way} AND "today" = 'one_way_against'""", _bold(REVERSED, traffic=True)),
        Rule("Opened to two-way", f"""{two_way} AND "today" != 'two_way'""", _bold(OPENED, None, traffic=True)),
        Rule("Closed", """"direction" = 'closed'""", [qml.line(CLOSED, 0.9, level=3, dashed=True)]),
        Rule("One-way as today", f"""{one_way} AND "today" = 'one_way'""", _faint(ONE_WAY, 0, traffic=True)),
        Rule("Two-way as today", f"""{two_way} AND "today" = 'two_way'""", _faint(TWO_WAY, None, traffic=True)),
    ]
    named = """if(@map_scale < 4000 OR "vehicles" > 0 OR "status" NOT IN ('unchanged', 'only_link'), "name", '')"""
    return qml.document(
        qml.renderer("line", rules),
        qml.labels(f"if(@map_scale < 30000, {named}, '')", "along", points=8, colour=INK),
        qml.drop_downs({"direction": _DIRECTION_MEANINGS}),
        title_field=_STREET_TITLE,
    )


def _network() -> str:
    rules = [
        Rule("free, two-way today", """"rule" = 'free' AND "today" = 'two_way'""", _faint(TWO_WAY, None)),
        Rule("free, one-way today", """"rule" = 'free' AND "today" = 'one_way'""", _faint(TWO_WAY, 0)),
        Rule("forward, as today", """"rule" = 'forward' AND "today" = 'one_way'""", _faint(ONE_WAY, 0)),
        Rule("forward, two-way today", """"rule" = 'forward' AND "today" = 'two_way'""", _bold(CONVERTED)),
        Rule("backward", """"rule" = 'backward'""", _bold(REVERSED, 180)),
        Rule("two_way", """"rule" = 'two_way'""", _bold(OPENED, None)),
        Rule("closed", """"rule" = 'closed'""", [qml.line(CLOSED, 0.9, level=3, dashed=True)]),
        Rule("Other values", "ELSE", _faint(TWO_WAY, None)),
    ]
    return qml.document(
        qml.renderer("line", rules),
        qml.labels("""if(@map_scale < 8000, "name", '')""", "along", points=8, colour=INK),
        qml.drop_downs({"rule": RULE_MEANINGS, "today": _TODAY_MEANINGS}),
        title_field=_STREET_TITLE,
    )


def _routes() -> str:
    # Thin and to one side of the street, so that it hides nothing whichever layer is on top.
    head = qml.marker("filled_arrowhead", ROUTE, 2.4, outline=ROUTE)
    layers = [qml.line(ROUTE, 0.35, level=0, offset="1.6"), qml.markers_along(head, level=1, every=30, offset="1.6")]
    title = """"venue" || ' to ' || "destination\""""
    return qml.document(qml.renderer("line", [Rule("Route", "", layers)]), title_field=title)


def _places() -> str:
    rules = [
        Rule("Venue", """"kind" = 'venue'""", [qml.marker("star", VENUE, 6, outline=INK)]),
        Rule("Destination", """"kind" = 'destination'""", [qml.marker("square", DESTINATION, 3, outline=PAPER)]),
    ]
    names = qml.labels('"name"', "beside", points=10, colour=INK, bold=True)
    return qml.document(qml.renderer("marker", rules), names, title_field='"name"')


def _control_points() -> str:
    close = "@map_scale < 8000"
    size = f"""if({close}, 2.6 + 0.9 * max(2, length(to_string("point"))), if(@map_scale < 30000, 1.4, 0.7))"""
    rules = [
        Rule("Signs to set up", '"turns_to_suspend" = 0', [qml.marker("circle", PAPER, 3, outline=INK, size=size)]),
        Rule("Turn restriction to suspend", "ELSE", [qml.marker("circle", VENUE, 3, outline=INK, size=size)]),
    ]
    numbers = qml.labels(f"""if({close}, "point", '')""", "over", points=7, colour=INK, bold=True)
    return qml.document(qml.renderer("marker", rules), numbers, title_field=""""point" || ' ' || "name\"""")


def _bold(colour: str, arrow_angle: int | None = 0, *, traffic: bool = False) -> list[Element]:
    """A street that stands out. `arrow_angle` is 0 along the line, 180 against it, and None for no arrow."""
    width = _width(0.6, traffic)
    stroke = qml.line(colour, 0.6, level=2, outlineWidth=width)
    return [stroke, *_arrows(colour, arrow_angle, f"2.4 + 1.6 * ({width})", shortest_mm=4, level=4)]


def _faint(colour: str, arrow_angle: int | None, *, traffic: bool = False) -> list[Element]:
    width = _width(0.26, traffic)
    stroke = qml.line(colour, 0.26, level=0, outlineWidth=width)
    return [stroke, *_arrows(colour, arrow_angle, f"1.9 + 1.6 * ({width})", shortest_mm=7, level=1)]


def _width(least_mm: float, traffic: bool) -> str:
    """Wider with event traffic, and thinner when zoomed far out."""
    load = ' + min(1.2, sqrt(coalesce("vehicles", 0)) / 35)' if traffic else ""
    return f"({least_mm}{load}) * clamp(0.4, sqrt(12000 / @map_scale), 1)"


def _arrows(colour: str, angle: int | None, size: str, *, shortest_mm: float, level: int) -> list[Element]:
    """None on a street too short on screen to hold one, one in the middle of most, and several on a long one."""
    if angle is None:
        return []
    is_long = f"{_ON_SCREEN_MM} > {2 * _ARROW_GAP_MM}"
    is_middling = f"{_ON_SCREEN_MM} > {shortest_mm} AND NOT ({is_long})"
    head = qml.marker("filled_arrowhead", colour, 3, outline=PAPER, angle=angle, size=size)
    return [
        qml.markers_along(head, level=level, enabled=is_middling),
        qml.markers_along(head, level=level, every=_ARROW_GAP_MM, enabled=is_long),
    ]

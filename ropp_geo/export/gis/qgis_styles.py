"""How each of our layers looks in QGIS, and which of its fields are drop-downs."""

from collections.abc import Iterator
from itertools import product
from xml.etree.ElementTree import Element

from ropp_geo.export.gis import qml
from ropp_geo.export.gis.qml import Rule
from ropp_geo.export.palette import (
    BAN,
    DESTINATION,
    EVENT_CLOSURE,
    FAINT_INK,
    GATE_INK,
    INK,
    LIFTED,
    OFFICER,
    PAPER,
    PART_LOOKS,
    RULE_LOOKS,
    STATUS_LOOKS,
    TWO_WAY,
    VENUE,
    Look,
)
from ropp_geo.model.roads import MAIN_ROAD_RANK, ROAD_CLASSES

HIGHLIGHT = "#fff0b8"  # of routes: lighter in red, green and blue than any street's colour, which so keeps its hue
LANES_ASSUMED, SPEED_ASSUMED = "#7a1fa2", "#56b4e9"

_RULE_MEANINGS = {
    "free": "the solver chooses",
    "forward": "one-way along the line",
    "backward": "one-way against the line",
    "two_way": "stays two-way",
    "closed": "no traffic",
}
_TODAY_MEANINGS = {"two_way": "both directions", "one_way": "along the line"}
_DIRECTION_MEANINGS = {**_TODAY_MEANINGS, "closed": "no traffic"}
_SOURCE_MEANINGS = {"tagged": "from the map", "assumed": "usual for its class", "given": "by you"}
_BOOKKEEPING = ("lanes_was", "speed_was")

_SCALE = "coalesce(@map_scale, 6000)"  # a script that renders without a canvas may leave it unset
_ON_SCREEN_MM = f'"length_m" * 1000 / {_SCALE}'
_THINNING = f"clamp(0.4, sqrt(12000 / {_SCALE}), 1)"
_STREET_TITLE = """coalesce(nullif("name", ''), "street_id")"""
_ARROW_GAP_MM = 22
_ALONG, _AGAINST = 0, 180  # an arrow's angle to its line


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
    filters = {
        "converted": (f"""{one_way} AND "today" = 'two_way'""", _ALONG),
        "reversed": (f"""{one_way} AND "today" = 'one_way_against'""", _ALONG),
        "opened": (f"""{two_way} AND "today" != 'two_way'""", None),
        "closed": (""""direction" = 'closed'""", None),
        "one_way": (f"""{one_way} AND "today" = 'one_way'""", _ALONG),
        "only_link": (f"""{two_way} AND "status" = 'only_link'""", None),
        "two_way": ("ELSE", None),
    }
    rules = [_streets(STATUS_LOOKS[kind], *how, traffic=True) for kind, how in filters.items()]
    named = f"""if({_SCALE} < 6000 OR "vehicles" > 0 OR "status" NOT IN ('unchanged', 'only_link'), "name", '')"""
    return qml.document(
        qml.renderer("line", rules, over=[_event_closure(), *_measures()]),
        qml.labels(f"if({_SCALE} < 30000, {named}, '')", "along", points=8, colour=INK),
        qml.widgets(
            {"direction": _DIRECTION_MEANINGS}, check_boxes=("officer_from", "officer_to"), hidden=_BOOKKEEPING
        ),
        *qml.constraints(_turn_checks()),
        title_field=_STREET_TITLE,
    )


def _event_closure() -> Rule:
    return _streets(EVENT_CLOSURE, '"closed_until_min" > 0', None)


def _measures() -> list[Rule]:
    """An officer stands on the junction, and a turn's sign just before it, on the street that the car comes from."""

    def rule(label: str, test: str, shape: str, colour: str, mm: float, back: float) -> Rule:
        ends = [test.format(end=end) for end in ("from", "to")]
        head = qml.marker(shape, colour, mm, outline=PAPER, size=f"{mm} * {_THINNING}")
        marks = [qml.marker_at_end(head, last=last, back=back, level=5, enabled=ends[last]) for last in (False, True)]
        return Rule(label, " OR ".join(ends), marks)

    def turns(column: str) -> str:
        return _any_turn(column, """strpos(trim(@element), "{end}_node" || '>') = 1""")

    return [
        rule("Officer", 'coalesce("officer_{end}", false)', "diamond", OFFICER, 5, 0),
        rule("New turn ban", turns("new_banned_turns"), "circle", BAN, 3.2, 4),
        rule("Ban lifted", turns("lifted_turns"), "square", LIFTED, 2.8, 7),
        rule("Signal retimed", 'coalesce("green_s_{end}", 0) > 0', "triangle", OFFICER, 3.6, 10),
        rule("Car park held", 'coalesce("hold_min_{end}", 0) > 0', "hexagon", GATE_INK, 3.6, 0),
    ]


def _turn_checks() -> dict[str, tuple[str, str]]:
    junction = "trim(array_first(string_to_array(@element, '>')))"
    elsewhere = f"""{junction} NOT IN ("from_node", "to_node") OR @element NOT LIKE '%>_%'"""
    not_banned = """NOT array_contains(string_to_array(coalesce("banned_turns", ''), ';'), trim(@element))"""
    return {
        "new_banned_turns": (
            f"NOT ({_any_turn('new_banned_turns', elsewhere)})",
            "junction>street_id, with ; between several. The junction is this street's from_node or to_node.",
        ),
        "lifted_turns": (
            f"NOT ({_any_turn('lifted_turns', not_banned)})",
            "Copy the bans to lift from banned_turns, with ; between several.",
        ),
    }


def _any_turn(column: str, test: str) -> str:
    """Whether one of a field's turns, as `@element`, passes a test. An older plan may lack the field."""
    turns = f"string_to_array(coalesce(attribute($currentfeature, '{column}'), ''), ';')"
    return f"coalesce(array_length(array_filter({turns}, trim(@element) != '' AND ({test}))), 0) > 0"


def _network() -> str:
    one_way = """coalesce("rule", 'free') IN ('free', 'forward') AND "today" = 'one_way'"""
    unruled = """coalesce("rule", 'free') = 'free'"""
    in_core = """coalesce("part", 'core') NOT IN ('only_link', 'branch')"""
    rules = [
        _streets(RULE_LOOKS["forward"], """"rule" = 'forward' AND "today" = 'two_way'""", _ALONG),
        _streets(RULE_LOOKS["backward"], """"rule" = 'backward'""", _AGAINST),
        _streets(RULE_LOOKS["two_way"], """"rule" = 'two_way'""", None),
        _streets(RULE_LOOKS["closed"], """"rule" = 'closed'""", None),
        _streets(Look("Core, one-way today, kept", FAINT_INK), f"{in_core} AND {one_way} AND NOT {unruled}", _ALONG),
        _streets(Look("Core, one-way today, free", TWO_WAY), f"{in_core} AND {one_way} AND {unruled}", _ALONG),
        _streets(PART_LOOKS["two_way"], "ELSE", None),
        *(
            _streets(PART_LOOKS[part], f""""part" = '{part}' AND ({one_way} OR {unruled})""", _ALONG, arrows_if=one_way)
            for part in ("only_link", "branch")
        ),
    ]
    drop_downs = {"rule": _RULE_MEANINGS, "today": _TODAY_MEANINGS}
    drop_downs |= dict.fromkeys(("lanes_source", "speed_source"), _SOURCE_MEANINGS)
    return qml.document(
        qml.renderer("line", rules, over=[_event_closure(), *_assumptions()]),
        qml.labels(f"""if({_SCALE} < 8000, "name", '')""", "along", points=8, colour=INK),
        qml.widgets(drop_downs, hidden=_BOOKKEEPING),
        title_field=_STREET_TITLE,
    )


def _assumptions() -> Iterator[Rule]:
    """A dotted stripe beside a street whose value is its class's: lanes on one side, and speed on the other.

    An edit takes the stripe away at once. Nearly every side street has both, so theirs start unticked.
    """
    classes = ", ".join(f"'{name}'" for name, kind in ROAD_CLASSES.items() if kind.rank <= MAIN_ROAD_RANK)
    stripes = ("lanes", "lanes", LANES_ASSUMED, 0.6), ("speed", "speed_kmh", SPEED_ASSUMED, -0.6)
    for (roads, test), (what, column, colour, mm) in product((("main road", "IN"), ("side street", "NOT IN")), stripes):
        where = f""""{what}_source" = 'assumed' AND "{column}" = "{what}_was" AND "highway" {test} ({classes})"""
        stripe = qml.line(colour, 0.35, level=0, dashed=True, aside=mm, offset=f"{mm} * {_THINNING}")
        yield Rule(f"{what.capitalize()} assumed, {roads}", where, [stripe], ticked=test == "IN")


def _routes() -> str:
    # As a highlighter it hides no street, whichever layer is on top.
    rules = [Rule("Event route", "", [qml.line(HIGHLIGHT, 2.6, level=0, outlineWidth=f"2.6 * {_THINNING}")])]
    title = """"route" || ': ' || "venue" || ' to ' || "destination\""""
    return qml.document(qml.renderer("line", rules), qml.highlighter(), title_field=title)


def _places() -> str:
    rules = [
        Rule("Venue", """"kind" = 'venue'""", [qml.marker("star", VENUE, 8, outline=INK)]),
        Rule("Destination", """"kind" = 'destination'""", [qml.marker("square", DESTINATION, 3, outline=PAPER)]),
    ]
    names = qml.labels('"name"', "beside", points=10, colour=INK, bold=True)
    return qml.document(qml.renderer("marker", rules), names, title_field='"name"')


def _control_points() -> str:
    close = f"{_SCALE} < 8000"
    size = f"""if({close}, 2.6 + 0.9 * max(2, length(to_string("point"))), if({_SCALE} < 30000, 1.4, 0.7))"""
    kinds = [
        ("Officer", '"officer"', OFFICER),
        ("New turn ban", 'NOT "officer" AND "no_turn" > 0', BAN),
        ("Turn restriction to suspend", 'NOT "officer" AND "no_turn" = 0 AND "turns_to_suspend" > 0', LIFTED),
        ("Signs to set up", "ELSE", INK),
    ]
    rules = [
        Rule(label, where, [qml.marker("circle", PAPER, 3, outline=ink, rim=0.2 if ink == INK else 0.7, size=size)])
        for label, where, ink in kinds
    ]
    numbers = qml.labels(f"""if({close}, "point", '')""", "over", points=7, colour=INK, bold=True)
    return qml.document(qml.renderer("marker", rules), numbers, title_field=""""point" || ' ' || "name\"""")


def _streets(
    look: Look, where: str, arrow_angle: int | None, *, traffic: bool = False, arrows_if: str = "true"
) -> Rule:
    """Bold streets and their arrows lie over the others. With `traffic`, width grows with event vehicles."""
    least_mm, arrow_mm, shortest_mm, level = (0.7, 2.8, 4, 2) if look.bold else (0.28, 2.2, 10, 0)
    load = ' + min(1.2, sqrt(coalesce("vehicles", 0)) / 35)' if traffic else ""
    width = f"({least_mm}{load}) * {_THINNING}"
    layers = [qml.line(look.colour, least_mm, level=level, dashed=look.dashed, outlineWidth=width)]
    if arrow_angle is not None:
        size = f"{arrow_mm} * {_THINNING} + 1.6 * {width}"
        head = qml.marker("filled_arrowhead", look.colour, 3, outline=look.colour, angle=arrow_angle, size=size)
        layers += _arrows(head, shortest_mm=shortest_mm, level=level + 1, where=arrows_if)
    return Rule(look.label, where, layers)


def _arrows(head: Element, *, shortest_mm: float, level: int, where: str) -> list[Element]:
    """None on a street too short on screen to hold one, one in the middle of most, and several on a long one."""
    is_long = f"{_ON_SCREEN_MM} > {2 * _ARROW_GAP_MM}"
    is_middling = f"{_ON_SCREEN_MM} > {shortest_mm} AND NOT ({is_long})"
    return [
        qml.markers_along(head, level=level, enabled=f"{where} AND {is_middling}"),
        qml.markers_along(head, level=level, every=_ARROW_GAP_MM, enabled=f"{where} AND {is_long}"),
    ]

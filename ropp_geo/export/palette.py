"""The colours and legend words that every map, style and briefing shares.

The hues are from Okabe and Ito's set for colour-blind readers. Only a change has a hue; what stays as it is, is grey.
On a network's map, what lies beyond the core has one too.
"""

from typing import NamedTuple

from ropp_geo.model.words import N_

CONVERTED, REVERSED, OPENED, CLOSED = "#0072b2", "#d55e00", "#009e73", "#000000"
ONE_WAY, TWO_WAY, ONLY_LINK = "#9ba3ae", "#bec4cb", "#d3d7dc"
ROUTE, CHOSEN_ROUTE = "#fbdc86", "#cc79a7"  # bands under the streets: all event traffic, and one trip's
VENUE, DESTINATION, BOTTLENECK = "#e69f00", "#222222", "#a01a58"
INK, FAINT_INK, PAPER, LAND = "#222222", "#59626e", "#ffffff", "#fafaf8"
SITE_INK, GATE_INK = "#44602a", "#7a4f00"
OFFICER, BAN, LIFTED, EMERGENCY = "#1b2a6b", "#c8102e", OPENED, "#6b7480"
QUEUE = BAN


class Look(NamedTuple):
    """How one kind of street is drawn and named."""

    label: str
    colour: str
    bold: bool = False
    dashed: bool = False


class GroundLook(NamedTuple):
    """How one kind of landmark is drawn and named."""

    label: str
    fill: str | None
    edge: str
    width: float = 1.0
    dashed: bool = False
    over_routes: bool = False


# By a landmark's kind, from the bottom up. All are pale, so that the plan stays the strongest thing on the page.
GROUND_LOOKS = {
    "water": GroundLook(N_("Water"), "#d3e7f2", "#bcd9ea"),
    "car_park": GroundLook(N_("Car park"), "#ebe7f1", "#cfc7dc"),
    "venue": GroundLook(N_("Venue"), "#e3edd5", "#9db57c", 1.6),
    "railway": GroundLook(N_("Railway"), None, "#b9ada0", 1.5, dashed=True),
}

# By the least number of people who walk there.
ON_FOOT = "#7d5ba6"
WALK_LOOKS = {
    100: GroundLook(N_("100+ on foot"), None, "#cdbde2", 2.5, over_routes=True),
    500: GroundLook(N_("500+ on foot"), None, "#ad93cf", 5.5, over_routes=True),
    2000: GroundLook(N_("2,000+ on foot"), None, ON_FOOT, 9.0, over_routes=True),
}

EVENT_CLOSURE = Look(N_("Closed for the event"), FAINT_INK, bold=True, dashed=True)  # a fact, and no plan's change

# By a plan's `status`, with `unchanged` told apart by its `direction`.
STATUS_LOOKS = {
    "converted": Look(N_("Made one-way"), CONVERTED, bold=True),
    "reversed": Look(N_("Reversed"), REVERSED, bold=True),
    "opened": Look(N_("Opened to two-way"), OPENED, bold=True),
    "closed": Look(N_("Closed"), CLOSED, bold=True, dashed=True),
    "one_way": Look(N_("One-way as today"), ONE_WAY),
    "two_way": Look(N_("Two-way as today"), TWO_WAY),
    "only_link": Look(N_("Only link, stays two-way"), ONLY_LINK),
}

# By a network's `rule`. A street that is `free`, or held to the way it runs today, is drawn by `today`.
RULE_LOOKS = {
    "forward": Look(N_("Rule: made one-way"), CONVERTED, bold=True),
    "backward": Look(N_("Rule: reversed"), REVERSED, bold=True),
    "two_way": Look(N_("Rule: two-way"), OPENED, bold=True),
    "closed": Look(N_("Rule: closed"), CLOSED, bold=True, dashed=True),
}
TODAY_LOOKS = {
    "to_change": Look(N_("Changed by the plan"), FAINT_INK, bold=True),
    "one_way": Look(N_("One-way today"), ONE_WAY),
    "two_way": Look(N_("Two-way today"), TWO_WAY),
}
# By a network's `part`, with the core told apart by `today`.
PART_LOOKS = {
    "one_way": Look(N_("Core, one-way today"), ONE_WAY),
    "two_way": Look(N_("Core, two-way today"), TWO_WAY),
    "only_link": Look(N_("Only link"), "#cc79a7"),
    "branch": Look(N_("Branch, beyond the core"), "#e69f00"),
}
CUT_OFF = GroundLook(N_("Left off the core"), None, "#ead9b5", 1.6)

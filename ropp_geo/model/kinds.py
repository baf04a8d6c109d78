"""The words and the mark of each kind of thing that a plan takes. A new kind of measure gets its row here.

The headline, the terminal, the map, the briefing and the page of variants all list a plan from this table.
"""

from collections.abc import Callable
from typing import NamedTuple

from ropp_geo.model.words import N_, ngettext


class Wording(NamedTuple):
    key: str  # of the summary, which counts them
    label: str  # in a legend or a table
    counted: Callable[[float], str]
    order: str = ""  # what one of them does, with the fields of its record and its place as values
    mark: str = ""  # its class on a map, if it stands at a junction
    colour: str = ""
    letter: str = ""  # inside its mark; in front of its number if it runs along streets


# By a measure's `kind`. A road is closed or opened by a rule, and a steward comes with a hold.
WORDINGS = {
    "one_way": Wording(
        "corridors",
        N_("One-way"),
        lambda count: ngettext("{count} one-way corridor", "{count} one-way corridors", count),
        letter="C",
    ),
    "closed": Wording(
        "roads_closed",
        N_("Closed"),
        lambda count: ngettext("{count} closed road", "{count} closed roads", count),
        letter="X",
    ),
    "two_way": Wording(
        "roads_opened",
        N_("Opened to two-way"),
        lambda count: ngettext("{count} road opened to two-way", "{count} roads opened to two-way", count),
        letter="W",
    ),
    "turn_ban": Wording(
        "turns_banned",
        N_("New turn ban"),
        lambda count: ngettext("{count} turn ban", "{count} turn bans", count),
        N_("No {turn} from {street} into {onward}"),
        "ban",
        "#c8102e",
    ),
    "lifted_ban": Wording(
        "turns_lifted",
        N_("Ban lifted"),
        lambda count: ngettext("{count} lifted ban", "{count} lifted bans", count),
        N_("The {turn} from {street} into {onward} is allowed"),
        "lifted",
        "#009e73",
    ),
    "green": Wording(
        "signals_retimed",
        N_("Retimed signal"),
        lambda count: ngettext("{count} retimed signal", "{count} retimed signals", count),
        N_("{street} gets {seconds:.0f} s of green"),
        "green",
        "#00734f",
        "G",
    ),
    "hold": Wording(
        "car_parks_held",
        N_("Held car park"),
        lambda count: ngettext("{count} held car park", "{count} held car parks", count),
        N_("A steward keeps {car_park} shut until {until}"),
        "hold",
        "#7a4f00",
        "P",
    ),
    "officer": Wording(
        "officers_needed",
        N_("Officer"),
        lambda count: ngettext("{count} officer", "{count} officers", count),
        N_("An officer directs the traffic"),
        "officer",
        "#1b2a6b",
    ),
    "steward": Wording("stewards", N_("Steward"), lambda count: ngettext("{count} steward", "{count} stewards", count)),
}

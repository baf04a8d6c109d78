"""A turn as a map shows it: the two arms of its junction, and its name."""

import cmath
import math
from typing import NamedTuple

import shapely

from ropp_geo.export.drawing.screen import Screen
from ropp_geo.model import Network, Turn
from ropp_geo.model.naming import street_name, turn_kind
from ropp_geo.model.words import tr

_REACH_M = 20  # past the flare of a junction, and short of the street's first bend


class TurnShape(NamedTuple):
    kind: str  # such as "left turn"
    street: str  # by name
    onward: str
    arms: tuple[float, float]  # from the junction to where cars come from and go to, in radians clockwise from east


def turn_shape(network: Network, plane: Screen, turn: Turn) -> TurnShape | None:
    """None for a turn whose streets do not meet at its junction, as in a file that someone edited."""
    streets, arms, names = network.streets, [], []
    for street_id in (turn.street, turn.onward):
        rows = (streets["street_id"] == street_id).to_numpy().nonzero()[0]
        if not len(rows) or turn.junction not in (streets["from_node"].iat[rows[0]], streets["to_node"].iat[rows[0]]):
            return None
        row = rows[0]
        line = plane.lines[row] if streets["from_node"].iat[row] == turn.junction else shapely.reverse(plane.lines[row])
        start, ahead = shapely.line_interpolate_point(line, [0, min(_REACH_M / plane.unit_m, line.length / 2)])
        arms.append(math.atan2(ahead.y - start.y, ahead.x - start.x))
        names.append(street_name(streets["name"].iat[row], streets["highway"].iat[row]))
    bend = cmath.phase(-cmath.exp(1j * (arms[1] - arms[0])))
    kind = turn_kind(math.degrees(bend))
    kind = tr("way straight on") if kind == "straight on" else tr(kind)
    return TurnShape(kind, names[0], names[1], (round(arms[0], 2), round(arms[1], 2)))

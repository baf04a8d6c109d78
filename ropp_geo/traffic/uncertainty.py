"""What a map does not say about a junction: its sight lines, signs, timings and markings.

A search finds the junctions of which a model thinks too well, and leans on them. So in each run every approach is
somewhat better or worse than the rules say, alike for today's streets and for any plan.
"""

from typing import Any

import numpy as np

from ropp_geo.graph.arrays import Floats, Ints
from ropp_geo.traffic.constants import DriverParameters
from ropp_geo.traffic.roads import Roads

_FARTHEST = 2.0  # standard deviations
_DRIVERS = {"patience_s": 0.25, "courtesy": 0.5, "box_share": 0.4, "weave_s": 0.4, "habit_s": 0.4}  # of the logarithm


def other_drivers(drivers: DriverParameters, seed: tuple[int, ...]) -> DriverParameters:
    """Those of a possible city, so that no plan is made to fit one guess at them.

    In no real city does everybody else keep driving into a jam for hours. That would lock it up, with any plan or none.
    """
    rng = np.random.default_rng([*seed, 1])
    drawn: dict[str, Any] = {name: getattr(drivers, name) * rng.lognormal(0, by) for name, by in _DRIVERS.items()}
    return drivers._replace(others_stay_away=True, **drawn)


def draw_quirks(links: int, seed: tuple[int, ...]) -> Floats:
    """[headway or gap, link], in standard deviations. Replications come in opposite pairs, for a steady mean."""
    pair, opposite = divmod(seed[-1], 2)
    quirks = np.random.default_rng([*seed[:-1], pair, 2]).standard_normal((2, links)).clip(-_FARTHEST, _FARTHEST)
    return -quirks if opposite else quirks


def with_quirks(roads: Roads, quirks: Floats, move_from: Ints, drivers: DriverParameters) -> Roads:
    links, moves = roads.links.copy(), roads.moves.copy()
    at = links["intersection"][move_from]
    lit = roads.signals["phases"][at] > 1
    plain = (lit & (roads.signals["directed"][at] > 0)) | moves["stops"]
    spread = np.select(
        [plain, lit | moves["minor"], moves["delay_s"] > 0],
        [drivers.plain_uncertainty, drivers.headway_uncertainty, drivers.plain_uncertainty],
    )
    moves["headway_s"] *= np.exp(spread * quirks[0, move_from])
    links["gap_factor"] = np.exp(drivers.gap_uncertainty * quirks[1])
    return roads._replace(links=links, moves=moves)

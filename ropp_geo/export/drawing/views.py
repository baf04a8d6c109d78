"""Which pen draws each street, and which way its arrow points, under the plan, today or the rules."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ropp_geo.export.palette import EVENT_CLOSURE, FAINT_INK, PART_LOOKS, RULE_LOOKS, STATUS_LOOKS, TODAY_LOOKS, Look
from ropp_geo.model import Network, Plan
from ropp_geo.model.columns import THROUGHOUT_MIN
from ropp_geo.model.directions import BACKWARD, FORWARD
from ropp_geo.model.plan import CHANGED_STATUSES
from ropp_geo.model.roads import road_class
from ropp_geo.model.words import tr

BACKGROUND, QUIET, BOLD = range(3)
# More changed streets than this that carry no event traffic would drown those that do, so they are drawn quietly.
MOST_BOLD_WITHOUT_TRAFFIC = 50

_TIER_OF_RANK = np.array([0, 0, 0, 1, 1, 2, 2, 3, 3])
_WIDTHS = {BACKGROUND: (5.0, 3.6, 2.0, 1.5), QUIET: (4.2, 3.2, 1.8, 1.4), BOLD: (5.6,) * 4}
_QUIET_STRENGTH = 0.55


class ArrowStyle(NamedTuple):
    """In pixels."""

    size: float
    shortest: int  # a street without event traffic needs this length to get an arrow
    gap: int


# By weight. A street with event traffic has at least QUIET arrows.
ARROWS = (ArrowStyle(4.4, 26, 120), ArrowStyle(5.2, 22, 100), ArrowStyle(8.5, 0, 72))
NAMED_UP_TO_M_PER_PIXEL = (14, 7, 2.2, 1.4)  # by tier. A changed or busy street counts as a main road.


class Pen(NamedTuple):
    weight: int
    tier: int  # 0 for the main roads, to 3 for the least
    width: float  # pixels, at about a metre to the pixel
    colour: str
    look: Look

    @property
    def arrow_colour(self) -> str:
        return FAINT_INK if self.weight == BACKGROUND else self.look.colour


class LegendEntry(NamedTuple):
    label: str
    pen: Pen
    arrow: bool
    streets: int


class View(NamedTuple):
    name: str
    pens: list[Pen]  # in drawing order
    pen: NDArray[np.intp]  # per street
    flow: NDArray[np.int8]  # per street: 1 along the network's line, -1 against it, 0 for both ways or neither
    legend: list[LegendEntry]

    @property
    def weight(self) -> NDArray[np.intp]:
        return np.array([pen.weight for pen in self.pens])[self.pen]


def plan_views(plan: Plan) -> list[View]:
    """The plan, and today's streets with those that it changes picked out."""
    streets = plan.streets
    status, changed = streets["status"].to_numpy(), streets["status"].isin(CHANGED_STATUSES).to_numpy()
    loaded = streets["vehicles"].to_numpy() > 0
    quiet = changed & ~loaded & np.isin(status, ("converted", "reversed"))
    quiet &= quiet.sum() > MOST_BOLD_WITHOUT_TRAFFIC and loaded.any()
    weight = np.select([quiet, changed], [QUIET, BOLD], BACKGROUND)
    tier = _tiers(plan.network)
    kinds = np.where(status == "unchanged", streets["direction"].to_numpy(), status)
    flow = (plan.directions == FORWARD).astype(np.int8) - (plan.directions == BACKWARD)
    today = plan.network.streets["today"].to_numpy()
    shut = streets["closed_until_min"].to_numpy() > 0
    throughout = (streets["closed_until_min"].to_numpy() >= THROUGHOUT_MIN) & (status == "closed")
    before = np.where(changed, "to_change", today)
    return [
        _view(tr("Plan"), STATUS_LOOKS, kinds, weight, tier, flow, throughout | (shut & ~changed)),
        _view(tr("Today"), TODAY_LOOKS, before, weight, tier, (today == "one_way") & ~throughout, shut),
    ]


def network_view(network: Network) -> View:
    """Today's streets by their `part`, with each rule that departs from them or locks a street two-way."""
    rule, today, part = network.streets[["rule", "today", "part"]].to_numpy().T
    one_way = today == "one_way"
    ruled = (rule != "free") & ~((rule == "forward") & one_way)
    kinds = np.where(
        ruled,
        "rule " + np.where((rule == "backward") & ~one_way, "forward", rule),
        np.where(part == "core", today, part),
    )
    looks = {f"rule {key}": look for key, look in RULE_LOOKS.items()} | PART_LOOKS
    flow = np.select([rule == "forward", rule == "backward", rule == "free"], [1, -1, one_way], 0)
    shut = network.streets["closed_until_min"].to_numpy() > 0
    return _view(tr("Network"), looks, kinds, np.where(ruled, BOLD, BACKGROUND), _tiers(network), flow, shut)


def _tiers(network: Network) -> NDArray[np.intp]:
    highways = network.streets["highway"]
    tiers = {highway: _TIER_OF_RANK[road_class(highway).rank] for highway in highways.unique()}
    tiers |= {highway: max(tier, 1) for highway, tier in tiers.items() if highway.endswith("_link")}
    return highways.map(tiers).to_numpy(np.intp)


def _view(
    name: str,
    looks: Mapping[str, Look],
    kinds: NDArray[Any],
    weight: NDArray[np.intp],
    tier: NDArray[np.intp],
    flow: NDArray[Any],
    closed_for_event: NDArray[np.bool_],
) -> View:
    looks = {**looks, "event": EVENT_CLOSURE}
    kinds, weight = np.where(closed_for_event, "event", kinds), np.where(closed_for_event, BOLD, weight)
    keys = list(looks)
    kind = np.array([keys.index(each) for each in kinds])
    # Sorted so that the heavier, the more important and the earlier in the legend is drawn later, on top.
    used, pen = np.unique(np.column_stack([weight, -tier, -kind]), axis=0, return_inverse=True)
    pens = [_pen(looks[keys[-minus_kind]], heavy, -minus_tier) for heavy, minus_tier, minus_kind in used.tolist()]
    legend = []
    for index, look in enumerate(looks.values()):
        for heavy in (BOLD, QUIET, BACKGROUND):
            if (these := (kind == index) & (weight == heavy)).any():
                label = tr("{kind}, no event traffic", kind=tr(look.label)) if heavy == QUIET else tr(look.label)
                legend.append(LegendEntry(label, _pen(look, heavy, 1), bool(flow[these].all()), int(these.sum())))
    return View(name, pens, pen.ravel(), flow.astype(np.int8), legend)


def _pen(look: Look, weight: int, tier: int) -> Pen:
    colour = look.colour
    if weight == QUIET:
        colour = "#" + bytes(round(255 - (255 - part) * _QUIET_STRENGTH) for part in bytes.fromhex(colour[1:])).hex()
    return Pen(weight, tier, _WIDTHS[weight][tier], colour, look)

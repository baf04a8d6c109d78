"""A picture of how a sequence decodes: its steps, such as the depth-first tree, and the directions that follow."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from ropp_geo.errors import InputError
from ropp_geo.export import palette
from ropp_geo.export.drawing.frame import along, vertices
from ropp_geo.export.drawing.views import plan_views
from ropp_geo.model import as_plan
from ropp_geo.optimize.paper.encoding import Decoding

_MOST_LABELLED = 80  # junctions; more would hide the streets


def draw_decoding(decoding: Decoding, *, steps: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw a decoding with matplotlib.

    For `dfs`, tree streets are black and the other free streets orange. A circle holds a junction's number in the
    sequence's terms, and beside it in blue stands its label. For `priority`, a street is black if it runs as its
    gene asked, and orange if it was turned. Only links and streets with a rule are grey.

    Parameters
    ----------
    decoding
        As `decode` gives it.
    steps
        How many steps of the search to show. By default all, with the directions that follow.
    ax
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        In degrees of longitude and latitude.

    Raises
    ------
    InputError
        It is no decoding, or has fewer `steps`.
    """
    if not isinstance(decoding, Decoding):
        raise InputError(f"Expected a Decoding, not a {type(decoding).__name__}. `decode` makes one.")
    if steps is not None and not 0 <= steps <= len(decoding.steps):
        raise InputError(f"steps is {steps}, but this search has from 0 to {len(decoding.steps)}.")
    plan, taken = as_plan(decoding.plan), decoding.steps.iloc[:steps]
    streets, junctions = plan.streets, plan.network.junctions
    axes = plt.subplots(figsize=(6, 6))[1] if ax is None else ax
    small = len(junctions) <= _MOST_LABELLED
    scale = np.clip(np.sqrt(_MOST_LABELLED / len(junctions)), 0.35, 1)  # of lines and arrows

    shown = streets["street_id"].isin(taken["street_id"]).to_numpy()
    black = shown & ~(streets["street_id"].isin(taken["street_id"][taken["turned"]]).to_numpy() & decoding.tree.empty)
    settled = (streets["rule"] == "free").to_numpy() & ~plan.only_links & (steps is None)
    colours = np.select([black, shown | settled], [palette.INK, palette.REVERSED], palette.TWO_WAY)
    # The axes are in degrees, so that GeoPandas can draw on them too.
    lines, flow = plan.network.streets.geometry.to_numpy(), plan_views(plan)[0].flow
    widths = np.where(black, 2.0, 1.2) * scale
    axes.add_collection(LineCollection(vertices(lines), colors=colours, linewidths=widths))
    if (arrowed := (flow != 0) & (shown | (steps is None))).any():
        at, heading = along(lines[arrowed], 0.5, 0.02 * flow[arrowed])
        # Heads without shafts, of one size on the page whatever the streets' lengths.
        inches = 0.13 * scale
        head: dict[str, Any] = {"width": inches / 5, "headwidth": 4, "headlength": 5, "headaxislength": 4}
        head |= {"color": list(colours[arrowed]), "angles": "xy", "pivot": "mid", "units": "inches"}
        axes.quiver(at.real, at.imag, heading.real, heading.imag, scale=1 / inches, **head)

    if small and len(decoding.labels):
        last_label = decoding.labels[taken["to_node"]].max() if len(taken) else 1
        for number, (lon, lat, label) in enumerate(
            zip(junctions["lon"], junctions["lat"], decoding.labels, strict=True), 1
        ):
            circle = {"boxstyle": "circle,pad=0.2", "facecolor": palette.VENUE if label == 1 else palette.PAPER}
            axes.text(lon, lat, f"{number:^2}", ha="center", va="center", size=8, bbox=circle)
            if steps is None or label <= last_label:
                text = axes.annotate(str(label), (lon, lat), (7, 6), textcoords="offset points", size=8)
                text.set(color=palette.CONVERTED, path_effects=[withStroke(linewidth=2, foreground=palette.PAPER)])
    axes.set_aspect(1 / np.cos(np.radians(junctions["lat"].mean())))
    axes.margins(0.08)
    axes.autoscale_view()
    axes.set_axis_off()
    return axes

"""What the map tells a resident: how each changed road runs, from when to when, and the way round."""

from typing import Any

import shapely

from ropp_geo.export.briefing.content import Briefing
from ropp_geo.export.drawing.marks import Mark
from ropp_geo.export.drawing.scene import Scene
from ropp_geo.graph.arrays import today_directions
from ropp_geo.model import Plan
from ropp_geo.model.words import capital, sentences, tr
from ropp_geo.traffic.forecast import Forecast

# A plan that changes more is a town's new layout: labels would hide its arrows, and ways round take long to find.
MOST_LABELLED_ROADS, _MOST_STREETS = 40, 300


def roads_for_residents(plan: Plan, scene: Scene, run: Forecast | None) -> tuple[list[dict[str, Any]], dict[str, int]]:
    """With the briefing's labels; and the briefing's number of each junction that has one."""
    network = plan.network
    changed = (plan.directions != today_directions(network)) | (network.streets["closed_until_min"] > 0)
    if network.branches is not None or changed.sum() > _MOST_STREETS:
        return [], {}
    if not changed.any() and not plan.measures.records:
        return [], {}
    briefing, roads = Briefing(plan, run), []
    # Without a clock or a forecast, "from minute -30 until the streets are clear" would tell nobody anything.
    timed = run is not None or plan.event.ends is not None
    for leg in briefing.legs:
        rows, ways = [arc >> 1 for arc in leg.arcs], [way for way in briefing.ways_round if way.leg is leg]
        # Mid-block, where it cannot be taken for a crossing street's, and short of the arrow in the middle.
        block = scene.lines[max(rows, key=lambda row: scene.lines[row].length)]
        spot = shapely.line_interpolate_point(block, 0.36, normalized=True)
        when = tr("{sentence}.", sentence=capital(briefing.period(leg))) if timed or leg.kind == "closure" else ""
        roads.append(
            {
                "label": leg.label,
                "sentence": sentences(tr("{sentence}.", sentence=leg.sentence), leg.remark),
                "when": when,
                "waysRound": [tr("Way round for {stretch}. {way}", stretch=way.shut, way=way.text) for way in ways],
                "rows": rows,
                "round": [arc >> 1 for way in ways for arc in way.arcs],
                "mark": Mark("road", leg.label, leg.sentence, spot.x, spot.y),
            }
        )
    return roads, {briefing.site.junction_ids[node]: number for node, number in briefing.point_at.items()}

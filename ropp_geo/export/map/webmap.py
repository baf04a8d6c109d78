"""The web map: a folium map that carries its own scripts and styles, and so needs no network."""

import base64
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import folium
import jinja2
from branca.element import CssLink, Element, JavascriptLink, MacroElement

from ropp_geo.export import palette
from ropp_geo.export.drawing.marks import MARK_COLOURS, MARK_LABELS, MARK_LETTERS, MEASURE_MARKS
from ropp_geo.export.drawing.scene import Scene, as_drawn, build_scene
from ropp_geo.export.map.basemap import MAX_ZOOM, basemap
from ropp_geo.export.map.payload import map_data, script_json
from ropp_geo.export.map.playback import packed_runs, playback_runs
from ropp_geo.export.templates import environment
from ropp_geo.model import Network, Plan
from ropp_geo.model.words import speaking

_WEB = Path(__file__).parent / "web"
_SCRIPTS = (
    *("words", "streets", "room", "canvas", "ground", "arrows", "names", "layer", "marks", "details", "residents"),
    *("playback", "page"),
)
_COLOURS = (
    *("INK", "FAINT_INK", "SITE_INK", "GATE_INK", "PAPER", "LAND", "ROUTE", "VENUE", "DESTINATION", "BOTTLENECK"),
    *("OFFICER", "BAN", "LIFTED", "EMERGENCY", "QUEUE", "CONVERTED"),
)
_FOLIUM_LINKS = [(JavascriptLink, folium.Map.default_js), (CssLink, folium.Map.default_css)]


def draw_map(plan_or_network: Plan | Network, *, tiles: str | None = None) -> folium.Map:
    """An interactive map, which shows in Jupyter and takes further folium layers.

    Parameters
    ----------
    plan_or_network
        A plan is shown with its traffic, places and summary. A network is shown with its rules.
    tiles
        A basemap: a provider's name such as "OpenTopoMap", or a URL with `{z}`, `{x}` and `{y}`.
        Without one the map makes no request.

    Returns
    -------
    folium.Map
        With its scripts inside, so that it works offline.

    Raises
    ------
    InputError
        `tiles` names no basemap that would show.
    """
    layer, drawn = basemap(tiles), as_drawn(plan_or_network)
    with speaking(drawn.event if isinstance(drawn, Plan) else None):
        return _draw(drawn, layer)


def _draw(plan_or_network: Plan | Network, layer: folium.TileLayer | None) -> folium.Map:
    scene = build_scene(plan_or_network)
    left, top, right, bottom = scene.focus
    centre = scene.plane.lat_lon((left + right) / 2, (top + bottom) / 2)
    leaflet = folium.Map(
        centre, tiles=layer, zoom_start=15, font_size="13px", zoom_snap=0.125, fade_animation=False, maxZoom=MAX_ZOOM
    )
    leaflet.default_js, leaflet.default_css = [], []
    runs = playback_runs(plan_or_network) if isinstance(plan_or_network, Plan) else None
    data = map_data(scene, plan_or_network, runs["plan"] if runs else None, has_basemap=layer is not None)
    data["playback"] = packed_runs(plan_or_network, runs) if runs and isinstance(plan_or_network, Plan) else None
    leaflet.add_child(_Streets(scene, data))
    return leaflet


def map_content(plan: Plan) -> dict[str, Any]:
    """What an open page needs to show another plan: its `data`, but for the playback, and its panel's `words`."""
    with speaking(plan.event):
        scene = build_scene(plan)
        data = map_data(scene, plan, has_basemap=False)
        return {"data": data, "words": _render("words.html", scene=scene, data=data)}


class _Verbatim(Element):
    """Text that goes into the page as it is. Folium's own elements run theirs as a Jinja template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _Streets(MacroElement):
    """The streets, their panel, and the call that draws them on the parent map."""

    def __init__(self, scene: Scene, data: dict[str, Any]) -> None:
        super().__init__()
        self._name = "Streets"
        left, top, right, bottom = scene.focus
        self._bounds = [list(scene.plane.lat_lon(left, bottom)), list(scene.plane.lat_lon(right, top))]
        self._head = _render("head.html", scene=scene, **_assets())
        self._body = _render("panel.html", name=self.get_name(), scene=scene, data=data, json=script_json(data))

    def _get_self_bounds(self) -> Any:
        return self._bounds

    def render(self, **kwargs: Any) -> None:  # type: ignore[override]  # as for every MacroElement
        figure: Any = self.get_root()
        leaflet: Any = self._parent
        # Ahead of every plugin's script, each of which needs Leaflet, but after the page's character set.
        figure.header.add_child(_Verbatim(self._head), name="ropp_geo", index=1)
        _support_added_layers(figure.header, list(_descendants(leaflet)))
        figure.html.add_child(_Verbatim(self._body), name=self.get_name())
        call = f"Ropp.pages.push(Ropp.start({leaflet.get_name()}, {self.get_name()!r}));"
        figure.script.add_child(_Verbatim(call), name=self.get_name())


def _descendants(element: Element) -> Iterator[Element]:
    for child in element._children.values():
        yield child
        yield from _descendants(child)


def _support_added_layers(header: Element, elements: list[Element]) -> None:
    """What folium's layers take for granted: jQuery for popups, and for `folium.Icon` its fonts, which are online."""
    if any(
        not isinstance(each, _Streets | folium.TileLayer) and each._name != "ElementAddToElement" for each in elements
    ):
        header.add_child(_Verbatim(f"<script>{_text('vendor/jquery/jquery.min.js')}</script>"), name="jquery")
    if any(isinstance(each, folium.Icon) for each in elements):
        for link, sources in _FOLIUM_LINKS:
            for name, url in sources:
                if name.startswith(("awesome", "glyphicons")):
                    header.add_child(link(url), name=name)


def _render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


@cache
def _templates() -> jinja2.Environment:
    found = environment(_WEB)
    found.globals |= {"MARK_LABELS": MARK_LABELS, "LETTERS": MARK_LETTERS, "MARK_COLOURS": MARK_COLOURS}
    found.globals |= {"MEASURE_MARKS": list(MEASURE_MARKS)}
    return found


@cache
def _assets() -> dict[str, Any]:
    return {
        "licence": _text("vendor/leaflet/LICENSE"),
        "leaflet_js": _text("vendor/leaflet/leaflet.js").partition("//# sourceMappingURL")[0],
        "leaflet_css": re.sub(
            r"url\(images/(.+?)\)", lambda found: f"url({_image(found[1])})", _text("vendor/leaflet/leaflet.css")
        ),
        "marker": {
            "iconUrl": _image("marker-icon.png"),
            "iconRetinaUrl": _image("marker-icon-2x.png"),
            "shadowUrl": _image("marker-shadow.png"),
        },
        "colours": {name.lower().replace("_", "-"): getattr(palette, name) for name in _COLOURS},
        "css": _text("page.css"),
        "js": "\n".join(_text(f"{name}.js") for name in _SCRIPTS),
    }


def _text(name: str) -> str:
    return (_WEB / name).read_text("utf-8")


def _image(name: str) -> str:
    return "data:image/png;base64," + base64.b64encode((_WEB / "vendor/leaflet/images" / name).read_bytes()).decode()

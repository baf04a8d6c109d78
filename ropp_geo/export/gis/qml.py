"""The parts of a QGIS style file, in the form that QGIS 3.22 and later read. Sizes are in millimetres."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_EXPRESSION = 3  # QgsProperty.ExpressionBasedProperty
_BY_EXPRESSION = 4  # QgsFieldConstraints.ConstraintExpression
_DARKEN = 5  # QgsPainting.BlendDarken
_CURVED, _AROUND_POINT, _OVER_POINT = 3, 0, 1  # QgsPalLayerSettings.Placement
LABEL_PLACEMENTS = {"along": _CURVED, "beside": _AROUND_POINT, "over": _OVER_POINT}


class Rule(NamedTuple):
    """One row of a layer's legend. The symbol layers are drawn from first to last."""

    label: str
    filter: str
    symbol_layers: Sequence[Element]
    ticked: bool = True


def line(
    colour: str, width: float, *, level: int, dashed: bool = False, aside: float = 0, **expressions: str
) -> Element:
    """A stroke. Symbol layers of a higher `level` are drawn later, over those of every feature."""
    options = {"line_color": _rgba(colour), "line_width": width, "joinstyle": "round", "offset": aside}
    options |= {"line_style": "dot", "capstyle": "flat"} if dashed else {"line_style": "solid", "capstyle": "round"}
    return _symbol_layer("SimpleLine", level, options, expressions)


def marker(
    shape: str, colour: str, mm: float, *, outline: str, angle: int = 0, rim: float = 0.2, **expressions: str
) -> Element:
    options = {"name": shape, "color": _rgba(colour), "size": mm, "angle": angle}
    options |= {"outline_color": _rgba(outline), "outline_width": rim, "joinstyle": "miter"}
    return _symbol_layer("SimpleMarker", 0, options, expressions)


def markers_along(head: Element, *, level: int, every: float | None = None, **expressions: str) -> Element:
    """A marker that turns with the line: at its middle, or repeated `every` so far."""
    options: dict[str, object] = {"rotate": 1, "placement": "centralpoint", "average_angle_length": 3}
    if every:
        options |= {"placement": "interval", "interval": every, "offset_along_line": every / 2}
    layer = _symbol_layer("MarkerLine", level, options, expressions)
    layer.append(_symbol("marker", "@", [head]))
    return layer


def marker_at_end(head: Element, *, last: bool, back: float, level: int, **expressions: str) -> Element:
    """An upright marker at one end of the line, set `back` along it."""
    options = {"rotate": 0, "placement": "lastvertex" if last else "firstvertex", "offset_along_line": back}
    layer = _symbol_layer("MarkerLine", level, options, expressions)
    layer.append(_symbol("marker", "@", [head]))
    return layer


def renderer(symbol_type: str, rules: Sequence[Rule], over: Sequence[Rule] = ()) -> Element:
    """A rule-based renderer of "line" or "marker" symbols. An "ELSE" among `rules` takes no notice of those `over`."""
    every = [*rules, *over]
    symbols = [_symbol(symbol_type, str(number), rule.symbol_layers) for number, rule in enumerate(every)]
    rows = [
        _element(
            "rule",
            key=_key(rule.label),
            label=rule.label,
            filter=rule.filter,
            symbol=number,
            checkstate=int(rule.ticked),
        )
        for number, rule in enumerate(every)
    ]
    if over:
        rows[: len(rules)] = [_element("rule", *rows[: len(rules)], key=_key("Streets"), label="Streets")]
    listed = _element("rules", *rows, key=_key(""))
    return _element("renderer-v2", listed, _element("symbols", *symbols), type="RuleRenderer", symbollevels=1)


def labels(expression: str, placement: str, *, points: float, colour: str, bold: bool = False) -> Element:
    """Plain-text labels. Those over a point have no halo, since its marker is their ground."""
    halo = _element("text-buffer", bufferDraw=int(placement != "over"), bufferSize=0.8, bufferColor="255,255,255,255")
    font = {"fontSize": points, "fontWeight": 75 if bold else 50, "textColor": _rgba(colour), "textOpacity": 1}
    where: dict[str, float] = {"placement": LABEL_PLACEMENTS[placement], "placementFlags": 10, "quadOffset": 4}
    where |= {"dist": {"along": 1.4, "beside": 2.5, "over": 0}[placement], "priority": 2 if placement == "along" else 9}
    settings = _element(
        "settings",
        _element("text-style", halo, fieldName=expression, isExpression=1, allowHtml=0, **font),
        _element("placement", maxCurvedCharAngleIn=25, maxCurvedCharAngleOut=-25, **where),
        _element("rendering", drawLabels=1, mergeLines=1, obstacle=0),
    )
    return _element("labeling", settings, type="simple")


def widgets(
    drop_downs: Mapping[str, Mapping[str, str]], check_boxes: Iterable[str] = (), hidden: Iterable[str] = ()
) -> Element:
    """How fields are edited. A drop-down shows each of its values with what it means."""
    fields = _element("fieldConfiguration")

    def add(name: str, kind: str, *options: Element) -> None:
        config = _element("config", _element("Option", *options, type="Map"))
        fields.append(_element("field", _element("editWidget", config, type=kind), name=name))

    for name, meanings in drop_downs.items():
        values = [_options({f"{value}: {meaning}": value}) for value, meaning in meanings.items()]
        add(name, "ValueMap", _element("Option", *values, type="List", name="map"))
    for name in check_boxes:
        add(name, "CheckBox")
    for name in hidden:
        add(name, "Hidden")
    return fields


def constraints(checks: Mapping[str, tuple[str, str]]) -> list[Element]:
    """For each field, an expression that the form insists on, and what it tells whoever breaks it."""
    kinds = [_element("constraint", field=name, constraints=_BY_EXPRESSION, exp_strength=1) for name in checks]
    texts = [_element("constraint", field=name, exp=test, desc=words) for name, (test, words) in checks.items()]
    return [_element("constraints", *kinds), _element("constraintExpressions", *texts)]


def highlighter() -> Element:
    """The layer shows only where what lies under it is lighter."""
    mode = _element("blendMode")
    mode.text = str(_DARKEN)
    return mode


def document(*parts: Element, title_field: str) -> str:
    """A whole style file. `title_field` is the expression that names a feature in QGIS's lists."""
    title = _element("previewExpression")
    title.text = title_field
    has_labels = any(part.tag == "labeling" for part in parts)
    root = _element("qgis", *parts, title, version="3.22.0", labelsEnabled=int(has_labels))
    ElementTree.indent(root, " ")
    return ElementTree.tostring(root, encoding="unicode") + "\n"


def _element(tag: str, *children: Element, **attributes: object) -> Element:
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def _options(values: Mapping[str, object], **attributes: str) -> Element:
    options = [
        _options(value, name=name)
        if isinstance(value, dict)
        else _element("Option", name=name, value=value, type="QString")
        for name, value in values.items()
    ]
    return _element("Option", *options, type="Map", **attributes)


def _symbol_layer(kind: str, level: int, options: Mapping[str, object], expressions: Mapping[str, str]) -> Element:
    computed = {name: {"active": "true", "type": _EXPRESSION, "expression": text} for name, text in expressions.items()}
    overrides = _element("data_defined_properties", _options({"properties": computed, "type": "collection"}))
    return _element("layer", _options(options), overrides, **{"class": kind, "pass": level, "enabled": 1})


def _symbol(symbol_type: str, name: str, layers: Sequence[Element]) -> Element:
    # Unclipped, an arrow stays where it is on its street while the map is panned.
    return _element("symbol", *layers, type=symbol_type, name=name, alpha=1, clip_to_extent=0)


def _key(label: str) -> str:
    return f"{{{uuid5(NAMESPACE_OID, label)}}}"


def _rgba(colour: str) -> str:
    return ",".join(str(part) for part in (*bytes.fromhex(colour.removeprefix("#")), 255))

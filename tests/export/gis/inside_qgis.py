"""Does in real QGIS what an analyst would, to the files in a folder, and prints what it saw as JSON.

This runs in the Python that QGIS is installed for, which has none of the project's libraries.
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerUtils,
    edit,
)
from qgis.PyQt.QtCore import QSize

GEOPACKAGE_LAYERS = ("control_points", "places", "routes", "streets")


def load(source):
    layer = QgsVectorLayer(source, source, "ogr")
    assert layer.isValid(), source
    return layer


def describe(layer):
    widgets = {field.name(): layer.editorWidgetSetup(index) for index, field in enumerate(layer.fields())}
    renderer = layer.renderer()
    return {
        "features": layer.featureCount(),
        "crs": layer.crs().authid(),
        "renderer": renderer.type(),
        "legend": [item.label() for item in renderer.legendSymbolItems()],
        "fields": {field.name(): field.typeName() for field in layer.fields()},
        "check_boxes": [name for name, widget in widgets.items() if widget.type() == "CheckBox"],
        "drop_downs": {
            name: [value for choice in widget.config()["map"] for value in choice.values()]
            for name, widget in widgets.items()
            if widget.type() == "ValueMap"
        },
    }


def from_layer(layer, crs):
    return QgsCoordinateTransform(layer.crs(), QgsCoordinateReferenceSystem(crs), QgsProject.instance())


def render(layers, path, *, labels):
    """Draw in web Mercator, and return the pixels at which each line of the last layer begins and ends."""
    transform, settings = from_layer(layers[-1], "EPSG:3857"), QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(transform.destinationCrs())
    settings.setOutputSize(QSize(900, 900))
    settings.setOutputDpi(192)
    settings.setExtent(transform.transformBoundingBox(layers[-1].extent()).buffered(40))
    settings.setFlag(QgsMapSettings.DrawLabeling, labels)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert not job.errors()
    job.renderedImage().save(path)
    ends = {}
    for feature in layers[-1].getFeatures():
        line = feature.geometry().asPolyline()
        pixels = [settings.mapToPixel().transform(transform.transform(QgsPointXY(line[end]))) for end in (0, -1)]
        ends[feature["street_id"]] = [(pixel.x(), pixel.y()) for pixel in pixels]
    return ends


def save_as(layer, path, crs):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG" if path.endswith(".gpkg") else "GeoJSON"
    options.ct = from_layer(layer, crs)
    outcome = QgsVectorFileWriter.writeAsVectorFormatV3(layer, path, QgsProject.instance().transformContext(), options)
    assert outcome[0] == QgsVectorFileWriter.NoError, outcome


def set_values(layer, values):
    """By street, then by field."""
    with edit(layer):
        for feature in layer.getFeatures():
            for name, value in values.get(feature["street_id"], {}).items():
                layer.changeAttributeValue(feature.id(), layer.fields().indexOf(name), value)


def form_accepts(layer, street_id, name, value):
    (feature,) = (feature for feature in layer.getFeatures() if feature["street_id"] == street_id)
    feature[name] = value
    return QgsVectorLayerUtils.validateAttribute(layer, feature, layer.fields().indexOf(name))[0]


def reverse_lines(layer, street_ids):
    with edit(layer):
        for feature in layer.getFeatures():
            if feature["street_id"] in street_ids:
                layer.changeGeometry(feature.id(), QgsGeometry(feature.geometry().constGet().reversed()))


def work(edits):
    layers = {name: load(f"{name}.geojson") for name in ("plan", "network")}
    layers |= {name: load(f"plan.gpkg|layername={name}") for name in GEOPACKAGE_LAYERS}
    seen = {name: describe(layer) for name, layer in layers.items()}
    for name in ("plan", "network", "streets"):
        seen[name]["pixels"] = render([layers[name]], f"{name}.png", labels=False)
    render([layers[name] for name in GEOPACKAGE_LAYERS], "all.png", labels=True)

    parts = load("parts.geojson")
    seen["parts"] = describe(parts) | {"pixels": render([parts], "parts.png", labels=False)}
    set_values(parts, {"s0": {"lanes": 5}})
    render([parts], "parts-edited.png", labels=False)
    save_as(parts, "parts-3857.gpkg", "EPSG:3857")
    timed = load("timed.gpkg|layername=streets")
    seen["timed"] = describe(timed) | {"pixels": render([timed], "timed.png", labels=False)}
    save_as(timed, "timed-3857.geojson", "EPSG:3857")

    network = load("edited-network.geojson")
    set_values(network, edits["rules"])
    save_as(network, "network-3826.geojson", "EPSG:3826")
    save_as(network, "network-3857.gpkg", "EPSG:3857")
    plan = load("edited-plan.geojson")
    reverse_lines(plan, edits["reverse"])
    save_as(plan, "plan-3826.gpkg", "EPSG:3826")
    streets = load("edited-plan.gpkg|layername=streets")
    reverse_lines(streets, edits["reverse"])
    save_as(streets, "plan-3857.geojson", "EPSG:3857")
    for name, source in (("geojson", "measures.geojson"), ("gpkg", "measures.gpkg|layername=streets")):
        layer = load(source)
        seen[f"measures.{name}"] = describe(layer) | {
            "accepts": [form_accepts(layer, *entry) for entry in edits["typed"]],
            "pixels": render([layer], f"measures-{name}.png", labels=False),
        }
        set_values(layer, edits["measures"])
        render([layer], f"measures-{name}-edited.png", labels=False)
        reverse_lines(layer, edits["reverse_measured"])
        save_as(layer, f"measures-3857.{name}", "EPSG:3857")
    render([load("measures.gpkg|layername=control_points"), layer], "measures-points.png", labels=True)
    return seen


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    application = QgsApplication([], False, "profile")
    application.initQgis()
    print(json.dumps(work(json.loads(sys.argv[2]))))
    application.exitQgis()

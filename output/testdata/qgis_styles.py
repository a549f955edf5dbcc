"""Open each layer named on the command line in QGIS and print, as JSON, how it is drawn."""
import json
import os
import sys

from qgis.core import (QgsApplication, QgsDateTimeRange, QgsExpressionContext, QgsFeatureRequest, QgsRenderContext,
                       QgsSymbol, QgsVectorLayer, QgsVectorLayerTemporalContext)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from qgis.PyQt.QtXml import QDomDocument


def opacity(symbol, feature):
    if not symbol:
        return 100
    context = QgsExpressionContext()
    context.setFields(feature.fields())
    context.setFeature(feature)
    return symbol.dataDefinedProperties().valueAsDouble(QgsSymbol.PropertyOpacity, context, 100)[0]


def february(layer):
    """The rows that a frame of the temporal controller shows. A frame leaves out its end."""
    layer.loadDefaultStyle()  # as the desktop does, since the constructor switches time off again
    if not layer.temporalProperties().isActive():
        return None
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    begin, end = (QDateTime(QDate(2020, month, 1), QTime(0, 0)) for month in (2, 3))
    shown = layer.temporalProperties().createFilterString(context, QgsDateTimeRange(begin, end, True, False))
    ids = [feature.id() for feature in layer.getFeatures()]
    return [ids.index(feature.id()) for feature in layer.getFeatures(QgsFeatureRequest().setFilterExpression(shown))]


def drawing(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    symbols = [renderer.symbolForFeature(feature, context) for feature in layer.getFeatures()]
    drawn = [symbol.color().name() if symbol and int(symbol.type()) == int(layer.geometryType()) else ""
             for symbol in symbols]
    opacities = [opacity(symbol, feature) for symbol, feature in zip(symbols, layer.getFeatures())]
    renderer.stopRender(context)
    field = renderer.classAttribute() if hasattr(renderer, "classAttribute") else ""
    return {"renderer": renderer.type(), "field": field, "colors": drawn, "opacities": opacities}


def describe(path):
    layer = QgsVectorLayer(path, "layer", "ogr")
    if not layer.isValid():
        sys.exit("QGIS cannot open " + path)
    seen = {"crs": layer.crs().authid(), "aliases": layer.attributeAliases(), "default": drawing(layer), "stored": {}}
    seen["february"] = february(layer)
    related, ids, names, *_ = layer.listStylesInDatabase()
    for style, name in list(zip(ids, names))[: max(related, 0)]:
        document = QDomDocument()
        document.setContent(layer.getStyleFromDatabase(style)[0])
        layer.importNamedStyle(document)
        seen["stored"][name] = drawing(layer)
    return seen


application = QgsApplication([], False)
application.initQgis()
print(json.dumps([describe(path) for path in sys.argv[1:]]), flush=True)
os._exit(0)  # skips QGIS's shutdown, which sometimes crashes

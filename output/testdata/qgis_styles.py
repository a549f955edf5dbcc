"""Open each layer named on the command line in QGIS and print, as JSON, how it is drawn."""
import json
import os
import sys

from qgis.core import QgsApplication, QgsRenderContext, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument


def drawing(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    symbols = [renderer.symbolForFeature(feature, context) for feature in layer.getFeatures()]
    drawn = [symbol.color().name() if symbol and int(symbol.type()) == int(layer.geometryType()) else "" for symbol in symbols]
    renderer.stopRender(context)
    field = renderer.classAttribute() if hasattr(renderer, "classAttribute") else ""
    return {"renderer": renderer.type(), "field": field, "colors": drawn}


def describe(path):
    layer = QgsVectorLayer(path, "layer", "ogr")
    if not layer.isValid():
        sys.exit("QGIS cannot open " + path)
    seen = {"crs": layer.crs().authid(), "aliases": layer.attributeAliases(), "default": drawing(layer), "stored": {}}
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

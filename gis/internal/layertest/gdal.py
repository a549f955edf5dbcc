"""Prints a layer as GDAL reads it. Usage: gdal.py PATH [OPEN_OPTION...]"""
import json
import sys

from osgeo import gdal, ogr

gdal.UseExceptions()
source = gdal.OpenEx(sys.argv[1], gdal.OF_VECTOR, open_options=sys.argv[2:])
layer = source.GetLayer(0)
fields = [
    {"Name": f.name, "Type": ogr.GetFieldSubTypeName(f.GetSubType()) if f.GetSubType() else f.GetTypeName(), "Values": []}
    for f in layer.schema
]
shapes = []
for feature in layer:
    for i, field in enumerate(fields):
        value = feature.GetFieldAsString(i) if field["Type"] == "Binary" else feature.GetField(i)
        field["Values"].append(str(value) if feature.IsFieldSetAndNotNull(i) else None)
    shape = feature.GetGeometryRef()
    shapes.append(shape.ExportToIsoWkb().hex() if shape else "")
crs = layer.GetSpatialRef()
code = crs and crs.GetAuthorityName(None) == "EPSG" and crs.GetAuthorityCode(None)
json.dump({"Fields": fields, "Shapes": shapes, "EPSG": int(code or 0)}, sys.stdout)

"""Rewrites geographic.tsv and projected.tsv from PROJ's copy of the EPSG dataset. Needs pyproj."""
import math
import re

from pyproj import CRS
from pyproj.database import get_codes
from pyproj.exceptions import CRSError

# Projected systems are listed for these datums only, to keep the table small.
DATUMS = {3824, 4148, 4152, 4167, 4171, 4173, 4230, 4258, 4267, 4269, 4277, 4283, 4301, 4313, 4314, 4326,
          4490, 4612, 4617, 4619, 4674, 4686, 4737, 4757, 4759, 6318, 6365, 6668, 6706, 7844, 9777}
METHODS = {"9807": "transversemercator", "9801": "lambertconformalconic", "9802": "lambertconformalconic",
           "9822": "albers", "1024": "mercatorauxiliarysphere"}
# EPSG parameter codes, in the order of geodesy.Parameters.
PARAMETERS = [("8801", "8821"), ("8802", "8822"), ("8823",), ("8824",), ("8805",), ("8806", "8826"), ("8807", "8827")]


def systems(kind):
    for code in sorted(map(int, get_codes("EPSG", kind))):
        crs = CRS.from_epsg(code)
        if sorted(axis.direction for axis in crs.axis_info) == ["east", "north"]:
            try:
                yield code, crs, crs.to_wkt("WKT1_ESRI") or ""
            except CRSError:
                continue


def name(wkt, keyword):
    return re.search(keyword + r'\["([^"]*)"', wkt).group(1)


def figures(operation):
    given = {p.code: p.value * p.unit_conversion_factor * (180 / math.pi if p.unit_category == "angular" else 1)
             for p in operation.params}
    values = [next((given[c] for c in codes if c in given), 0) for codes in PARAMETERS]
    values[4] = values[4] or 1
    if operation.method_code == "9801":
        values[2] = values[3] = values[0]
    return ["%.13g" % v for v in values]


with open("geographic.tsv", "w", encoding="utf-8") as out:
    for code, crs, esri in systems("GEOGRAPHIC_2D_CRS"):
        if esri and crs.prime_meridian.longitude == 0 and crs.axis_info[0].unit_name == "degree":
            print(code, crs.name, name(crs.to_wkt("WKT1_GDAL"), "DATUM"), name(esri, "GEOGCS"), name(esri, "DATUM"),
                  name(esri, "SPHEROID"), "%.15g" % crs.ellipsoid.semi_major_metre,
                  "%.15g" % crs.ellipsoid.inverse_flattening, sep="\t", file=out)

with open("projected.tsv", "w", encoding="utf-8") as out:
    for code, crs, esri in systems("PROJECTED_CRS"):
        base, operation = crs.geodetic_crs.to_json_dict().get("id", {}).get("code"), crs.coordinate_operation
        if esri and base in DATUMS and operation.method_code in METHODS:
            print(code, crs.name, name(esri, "PROJCS"), base, METHODS[operation.method_code],
                  {"US survey foot": repr(1200 / 3937)}.get(crs.axis_info[0].unit_name, "%.15g" % crs.axis_info[0].unit_conversion_factor),
                  *figures(operation), sep="\t", file=out)

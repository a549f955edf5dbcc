"""Rewrites the tables from PROJ's copy of the EPSG and ESRI registries. Needs pyproj.

epsg.go describes the columns. Each table is gzipped text, one system to a line, by rising code.
"""
import gzip
import math
import os
import re
import sqlite3
import warnings

from pyproj import CRS, datadir
from pyproj.exceptions import CRSError

warnings.simplefilter("ignore", FutureWarning)
db = sqlite3.connect(f"file:{os.path.join(datadir.get_data_dir(), 'proj.db')}?mode=ro", uri=True)
db.row_factory = sqlite3.Row

# These agree with WGS 84 to a metre or two, and are not shifted.
MODERN = {3824, 4148, 4151, 4152, 4167, 4170, 4171, 4173, 4258, 4269, 4283, 4326, 4490, 4612,
          4617, 4619, 4674, 4686, 4737, 4742, 4757, 4759, 6318, 6365, 6668, 6706, 7844, 9309, 9777}
# So do the realisations of these frames, which the registry ties to each other and not to WGS 84.
GLOBAL_FRAMES = re.compile(r"(ITRF|IGS|IGb|ETRF|WGS 84 \(|NAD83\(|SIRGAS-|RGF93)")
# Stored studies depend on these choices of operation, so a newer registry must not change them.
PINNED = {4230: 1133, 4267: 1173, 4277: 1314, 4301: 15484, 4313: 15929, 4314: 1777}
# An operation competes on accuracy if it covers this share of the area that the widest one does.
WIDE_ENOUGH = 0.8
# Codes that no registry holds, or that it defines by a sphere which GIS programs ignore.
WEB_MERCATOR = (900913, 3785, 102100, 102113)

ARC_SECOND = math.pi / 180 / 3600
TRANSLATION, POSITION_VECTOR, COORDINATE_FRAME, ABOUT_A_PIVOT = 9603, 9606, 9607, 9636
LONGITUDE_ROTATION = 9601
FACTORS = dict(db.execute("select code, conv_factor from unit_of_measure where auth_name = 'EPSG'").fetchall())


def registered(table, condition="1"):
    """The rows of both registries by code. Where they share a number, EPSG's has it."""
    rows = db.execute(f"select * from {table} where auth_name in ('EPSG', 'ESRI') and {condition} "
                      "order by auth_name desc")
    return dict(sorted({int(row["code"]): row for row in rows if str(row["code"]).isdigit()}.items()))


def load(row):
    # A URN gives a deprecated code's own definition, and not its successor's.
    return CRS(f"urn:ogc:def:crs:{row['auth_name']}::{row['code']}")


def name_in(crs, dialect, keyword, fallback):
    try:
        return re.search(keyword + r'\["([^"]*)"', crs.to_wkt(dialect) or "").group(1)
    except (CRSError, AttributeError):
        return re.sub(r"\W+", "_", fallback).strip("_")


def status(row):
    return row["auth_name"] + ("-" if row["deprecated"] else "")


def extent(table, row):
    box = db.execute("select west_lon, south_lat, east_lon, north_lat from usage u join extent e on "
                     "e.auth_name = extent_auth_name and e.code = extent_code where object_table_name = ? and "
                     "object_auth_name = ? and object_code = ?", (table, row["auth_name"], row["code"])).fetchone()
    west, south, east, north = box if box and box[0] is not None else (-180, -90, 180, 90)
    return west, south, east + 360 * (east < west), north


def overlap(a, b):
    width = sum(max(min(a[2], b[2] + turn) - max(a[0], b[0] + turn), 0) for turn in (-360, 0, 360))
    return width * max(min(a[3], b[3]) - max(a[1], b[1]), 0)


def helmert(op):
    """An operation as a position-vector transformation about the earth's centre: m, arc seconds, ppm."""
    shift = [op[k] * FACTORS[op["translation_uom_code"]] for k in ("tx", "ty", "tz")]
    if op["method_code"] == TRANSLATION:
        return shift + [0] * 4
    sign = 1 if op["method_code"] == POSITION_VECTOR else -1
    rx, ry, rz = (sign * op[k] * FACTORS[op["rotation_uom_code"]] for k in ("rx", "ry", "rz"))
    scale = op["scale_difference"] * FACTORS[op["scale_difference_uom_code"]]
    if op["method_code"] == ABOUT_A_PIVOT:
        x, y, z = pivot = [op[k] * FACTORS[op["pivot_uom_code"]] for k in ("px", "py", "pz")]
        turned = (x - rz * y + ry * z, rz * x + y - rx * z, -ry * x + rx * y + z)
        shift = [t + p - (1 + scale) * q for t, p, q in zip(shift, pivot, turned)]
    return shift + [rx / ARC_SECOND, ry / ARC_SECOND, rz / ARC_SECOND, scale * 1e6]


def datum_of(row):
    return row["datum_auth_name"], row["datum_code"]


def choose_shifts(geodetic):
    """For each datum, the operation that leads to WGS 84 (0 if there are several steps) and its parameters."""
    shifts = {datum_of(row): (0, [0] * 7) for code, row in geodetic.items()
              if code in MODERN or GLOBAL_FRAMES.match(row["name"])}
    superseded = {code for code, in db.execute(
        "select superseded_code from supersession where superseded_table_name = 'helmert_transformation' "
        "and replacement_table_name = superseded_table_name and same_source_target_crs")}
    methods = (TRANSLATION, POSITION_VECTOR, COORDINATE_FRAME, ABOUT_A_PIVOT)
    operations = [op for op in registered("helmert_transformation", "not deprecated").values()
                  if op["method_code"] in methods and op["code"] not in superseded]
    rotations = registered("other_transformation", f"method_code = {LONGITUDE_ROTATION}").values()
    # The first round takes direct operations only. Later ones go by way of a datum that has its shift.
    for hubs in ({datum_of(geodetic[4326])}, shifts, shifts, shifts):
        candidates = {}
        for op in operations:
            ends = [geodetic.get(op[end]) for end in ("source_crs_code", "target_crs_code")]
            for sign, (source, target) in ((1, ends), (-1, ends[::-1])):
                if not source or not target or datum_of(source) in shifts or datum_of(target) not in hubs:
                    continue
                if PINNED.get(source["code"], op["code"]) != op["code"]:
                    continue
                onward = shifts[datum_of(target)][1]
                direct = sign == 1 and not any(onward) and op["auth_name"] == "EPSG"
                candidates.setdefault(datum_of(source), []).append({
                    "area": overlap(extent("geodetic_crs", source), extent("helmert_transformation", op)),
                    "epsg": op["auth_name"] == "EPSG",
                    "rank": (999 if op["accuracy"] is None else op["accuracy"], -op["code"]),
                    "shift": (op["code"] * direct, [sign * a + b for a, b in zip(helmert(op), onward)])})
        for datum, found in candidates.items():
            found = [c for c in found if c["epsg"]] or found
            least = WIDE_ENOUGH * max(c["area"] for c in found)
            shifts[datum] = min((c for c in found if c["area"] >= least), key=lambda c: c["rank"])["shift"]
        for op in rotations:  # the same datum, from another prime meridian
            source, target = (datum_of(geodetic[op[end]]) for end in ("source_crs_code", "target_crs_code"))
            if target in shifts:
                shifts.setdefault(source, (0, shifts[target][1]))
    return shifts


def figure(value):
    return "%.13g" % (value + 0.0)


def geographic_rows(geodetic):
    shifts = choose_shifts(geodetic)
    for code, row in geodetic.items():
        if row["type"] != "geographic 2D":
            continue
        crs = load(row)
        ellipsoid, meridian = crs.ellipsoid, crs.prime_meridian
        if not 6.3e6 < ellipsoid.semi_major_metre < 6.4e6:
            continue  # another planet
        operation, shift = shifts.get(datum_of(row), (0, []))
        west, south, east, north = extent("geodetic_crs", row)
        yield (code, status(row), crs.name, name_in(crs, "WKT1_GDAL", "DATUM", crs.datum.name),
               name_in(crs, "WKT1_ESRI", "GEOGCS", "GCS_" + crs.name),
               name_in(crs, "WKT1_ESRI", "DATUM", "D_" + crs.datum.name),
               name_in(crs, "WKT1_ESRI", "SPHEROID", ellipsoid.name),
               "%.15g" % ellipsoid.semi_major_metre, "%.15g" % ellipsoid.inverse_flattening,
               meridian.name, figure(math.degrees(meridian.longitude * meridian.unit_conversion_factor)),
               figure(math.degrees(crs.axis_info[0].unit_conversion_factor)),
               "%.1f" % ((west + east) / 2), "%.1f" % ((south + north) / 2), operation,
               " ".join("%.10g" % (v + 0.0) for v in shift),
               "%.1f" % ((east - west) / 2), "%.1f" % ((north - south) / 2))


def parameter(p):
    value = p.value * p.unit_conversion_factor
    key = p.code if p.auth_name == "EPSG" else p.name.replace(" ", "_")
    return f"{key}={figure(math.degrees(value) if p.unit_category == 'angular' else value)}"


def axes(crs):
    """Their directions. At a pole both are the same, so the first one's name follows."""
    first, second = crs.axis_info[:2]
    return " ".join([first.direction, second.direction] + [first.name.lower()] * (first.direction == second.direction))


def projected_rows(bases, aliases):
    for code, row in registered("projected_crs").items():
        if code in aliases or code in bases:
            continue
        crs = load(row)
        base = row["geodetic_crs_code"] or (crs.geodetic_crs.to_authority() or (0, 0))[1]
        base = aliases.get(int(base), int(base))
        if base not in bases:
            continue
        axis, operation = crs.axis_info[0], crs.coordinate_operation
        unit = repr(1200 / 3937) if axis.unit_name == "US survey foot" else "%.15g" % axis.unit_conversion_factor
        yield (code, base, status(row), crs.name, name_in(crs, "WKT1_ESRI", "PROJCS", crs.name), unit,
               axes(crs), operation.method_name,
               " ".join(map(parameter, operation.params)))


def horizontal_codes(geodetic):
    """Maps each system with a height to the one without."""
    flat = {}
    for code, row in sorted(geodetic.items(), key=lambda item: (item[1]["deprecated"], item[0] not in MODERN)):
        if row["type"] == "geographic 2D":
            flat.setdefault(datum_of(row), code)
    aliases = {code: flat[datum_of(row)] for code, row in geodetic.items()
               if row["type"] == "geographic 3D" and datum_of(row) in flat}
    aliases.update((code, int(row["horiz_crs_code"])) for code, row in registered("compound_crs").items())
    aliases.update((code, 3857) for code in WEB_MERCATOR)
    return aliases


def write(name, rows):
    text = "".join("\t".join(map(str, row)) + "\n" for row in rows)
    with open(name + ".tsv.gz", "wb") as out:
        out.write(gzip.compress(text.encode(), mtime=0))


def main():
    geodetic = registered("geodetic_crs")
    geographic, aliases = list(geographic_rows(geodetic)), horizontal_codes(geodetic)
    write("geographic", geographic)
    write("aliases", sorted(aliases.items()))
    write("projected", projected_rows({row[0] for row in geographic}, aliases))


main()

"""Count the points of a CSV file into polygons with a GeoPandas spatial join.

usage: count.py POLYGONS POINTS.csv COUNTS.csv
"""
import sys

import geopandas
import pandas

polygons = geopandas.read_file(sys.argv[1])[["geometry"]]
table = pandas.read_csv(sys.argv[2])
points = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(table.lon, table.lat), crs=polygons.crs)
joined = geopandas.sjoin(points, polygons, predicate="within")
# Where polygons overlap, a point counts once, for the first of them.
owners = joined["index_right"].groupby(level=0).min()
counts = owners.value_counts().reindex(polygons.index, fill_value=0)
counts.rename("incidents").to_csv(sys.argv[3], index=False)

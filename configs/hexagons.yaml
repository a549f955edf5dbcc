# From incidents and a boundary to next month's hot spots: the city is covered with
# hexagons, and two years of crimes are counted in each of them and each month.
#
#   scrpipe run configs/hexagons.yaml
#
# Then open configs/out/hexagons.html, or configs/out/hexagons.gpkg in QGIS.
version: 2

input:
  path: ../testdata/shapefiles/port-boundary.geojson
  grid: {shape: hexagon, size: 400}     # metres between centres
  count:
    - path: ../testdata/shapefiles/port-incidents.csv
      coordinates: [x, y]               # in the boundary's own system
      as: incidents
      time: date
      per: month
  forecast: 1

model:
  family: negbin
  response: incidents
  exposure: $area_km2                   # a cell's part inside the boundary

validate: {scheme: forward, folds: 3}   # forecast each of the last three months, beside naive

output:
  layers: [out/hexagons.gpkg]
  summary: out/hexagons.json
  report: out/hexagons.html

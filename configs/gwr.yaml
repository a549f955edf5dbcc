# Geographically weighted regression: one local fit for each polygon, and no clusters.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
  method: gwr
  gwr: {kernel: bisquare}   # add `neighbors: 90` to fix the window; here the data choose it
output:
  layers: [out/gwr.gpkg]
  summary: out/gwr.json
  report: out/gwr.html

# Intervals that allow for the uncertainty of the clusters. The layer gains lo_<term>,
# hi_<term> and `stability`: how often a polygon stayed in its cluster.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
bootstrap: {replicates: 200, level: 0.95}
output:
  layers: [out/bootstrap.gpkg]
  summary: out/bootstrap.json
  report: out/bootstrap.html

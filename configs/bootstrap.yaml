# How stable are the borders? The layer gains `stability`, the share of refits in which
# a polygon stayed in its cluster, and the intervals lo_<term> to hi_<term>.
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

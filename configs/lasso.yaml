# The lasso sets slopes to zero cluster by cluster. In truth noise1 and noise2 matter
# nowhere, and each real covariate has no effect in one cluster.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars, noise1, noise2]
  exposure: $area_km2
  penalty: {type: lasso, lambda: auto}
output:
  layers: [out/lasso.gpkg]
  summary: out/lasso.json
  report: out/lasso.html

# The group lasso keeps or drops a covariate in all clusters at once. G and λ are
# chosen together. The seven noise columns have no effect in truth.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars, noise1, noise2, noise3, noise4, noise5, noise6, noise7]
  exposure: $area_km2
  groups: [4, 5, 6]
  penalty: {type: group_lasso, lambda: auto}
output:
  layers: [out/group-lasso.gpkg]
  summary: out/group-lasso.json
  report: out/group-lasso.html

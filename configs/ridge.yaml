# Ridge shrinks slopes and drops none. It steadies small clusters and correlated covariates.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
  penalty: {type: ridge, lambda: [0.1, 1, 10, 100]}
output:
  layers: [out/ridge.gpkg]
  summary: out/ridge.json
  report: out/ridge.html

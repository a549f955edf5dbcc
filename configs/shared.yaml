# Shared terms. Poverty lowers rents by a different amount in each cluster, but a
# room adds the same everywhere (150, in truth), so all clusters estimate it together.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: gaussian
  response: rent
  covariates: [poverty]
  shared: [rooms]
output:
  layers: [out/shared.gpkg]
  summary: out/shared.json
  report: out/shared.html

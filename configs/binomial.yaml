# The binomial family: how many of each polygon's homes were burgled.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: binomial
  response: burgled
  trials: homes
  covariates: [poverty]
risk: {level: 0.95}
output:
  layers: [out/binomial.gpkg]
  summary: out/binomial.json
  report: out/binomial.html

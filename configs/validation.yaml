# Does clustering predict better than one global regression, or than GWR? Each fold is
# held out in turn, and everything is learnt again from the others.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
validate:
  folds: 5
  scheme: random   # `spatial` holds out whole blocks, which is a harder test
  compare: [global, gwr]
output:
  layers: [out/validation.gpkg]
  summary: out/validation.json
  report: out/validation.html

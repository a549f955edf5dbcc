# An ensemble averages coefficients over many good partitions. It suits effects that
# drift smoothly, and prediction. sd_<term> holds the spread across its members.
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
  method: ensemble
  groups: {from: 3, to: 8}
output:
  layers: [out/ensemble.gpkg]
  summary: out/ensemble.json
  report: out/ensemble.html

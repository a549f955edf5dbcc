# An ensemble blends fuzzy clusters with a smooth field for each slope. It suits effects
# that drift smoothly, and prediction. sd_<term> holds the spread between its parts.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
  method: ensemble
output:
  layers: [out/ensemble.gpkg]
  summary: out/ensemble.json
  report: out/ensemble.html

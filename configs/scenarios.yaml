# What if there were fewer bars? Risks, a scenario, sums for two kinds of area, and figures for a paper.
version: 2
input:
  path: ../testdata/shapefiles/port.shp
  id: id
  derive: {area_type: 'if(density > 8, "dense", "sparse")'}
neighbors: {type: queen}
model:
  family: negbin
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2
risk: {above: 200}            # risk_p is the probability of more than 200 crimes per km²
scenarios:
  fewer_bars: {bars: bars * 0.8}
output:
  layers: [out/scenarios.gpkg]
  totals: {path: out/scenarios-totals.csv, by: area_type}
  figures: out/scenarios-figures
  summary: out/scenarios.json
  report: out/scenarios.html
  labels:
    poverty: {label: poor households, unit: "%", per: 10}

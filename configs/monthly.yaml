# From dated incidents to next month's forecast: two years of crimes are counted in
# each polygon and month, and the month after them is predicted.
#
#   scrpipe run configs/monthly.yaml
#
# Then move the slider in configs/out/monthly.html, or open configs/out/monthly.gpkg
# in QGIS and step through it with the Temporal Controller.
version: 2

input:
  path: ../testdata/shapefiles/port.shp
  id: id
  count:
    - path: ../testdata/shapefiles/port-incidents.csv
      coordinates: [x, y]     # in the layer's own system
      as: incidents
      time: date
      per: month              # a month without incidents counts as 0
  forecast: 1                 # months after the last incident

neighbors:
  type: queen

model:
  family: negbin
  response: incidents
  covariates: [density, poverty, bars]
  exposure: $area_km2

output:
  layers: [out/monthly.gpkg]
  regions: out/monthly-regions.gpkg
  summary: out/monthly.json
  report: out/monthly.html
  totals: {path: out/monthly-totals.csv}   # each month's total; the forecast's has an interval
  labels:
    density: {label: residents, unit: thousands per km²}
    poverty: {label: poor households, unit: "%"}
    bars: {unit: "per 1,000 residents"}

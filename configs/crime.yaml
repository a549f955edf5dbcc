# The demo: where in a city does crime follow poverty, crowding or nightlife?
#
#   scrpipe run configs/crime.yaml
#
# Then open configs/out/crime.html, or configs/out/crime.gpkg in QGIS. The city is
# simulated, so you can compare `cluster` with the true one, in `true_clust`, and
# `background` with its smooth level, in `true_level`.
version: 2
seed: 1

input:
  path: ../testdata/shapefiles/port.shp   # relative to this file
  id: id

neighbors:
  type: queen                 # polygons that touch

model:
  family: negbin              # counts that vary more than Poisson ones
  response: crimes
  covariates: [density, poverty, bars]
  exposure: $area_km2         # model crimes per km²

evidence: {alpha: 0.05}       # test whether the slopes vary, and how
risk: {level: 0.95}           # each polygon's own smoothed rate, with its interval

output:
  layers: [out/crime.gpkg, out/crime.geojson]
  regions: out/crime-regions.gpkg
  summary: out/crime.json
  report: out/crime.html

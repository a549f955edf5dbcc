# These files stand for the ones that users keep, so they are never regenerated.
# The layer is simulated: scrpipe simulate city --rows 120 --unobserved 6
version: 1
input: {path: sites.geojson, id: id}
neighbors: {type: queen}
model: {family: negbin, response: crimes, covariates: [density], smooth: [poverty], exposure: $area_km2, method: sfcr, groups: 2}
output: {layers: [results.csv], model: model.json, summary: summary.json}

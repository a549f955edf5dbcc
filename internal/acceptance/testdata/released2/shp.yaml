version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: level, covariates: [a], method: shp}
output: {layers: [shp/results.csv], model: shp/model.json, summary: shp/summary.json}

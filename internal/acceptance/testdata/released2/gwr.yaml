version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: poisson, response: count, covariates: [a], exposure: size, method: gwr}
output: {layers: [gwr/results.csv], model: gwr/model.json, summary: gwr/summary.json}

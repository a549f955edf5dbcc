version: 2
input: {path: long.csv, id: id, coordinates: [x, y], crs: planar, time: year, forecast: 2}
model: {family: poisson, response: count, covariates: [a, b]}
output: {layers: [long/results.csv], model: long/model.json, summary: long/summary.json}

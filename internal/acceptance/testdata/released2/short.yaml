version: 2
input: {path: short.csv, id: id, coordinates: [x, y], crs: planar, time: year, forecast: 1}
model: {family: negbin, response: count, covariates: [a, b]}
output: {layers: [short/results.csv], model: short/model.json, summary: short/summary.json}

version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: binomial, response: hits, covariates: [a, b], trials: size, method: ensemble}
output: {layers: [ensemble/results.csv], model: ensemble/model.json, summary: ensemble/summary.json}

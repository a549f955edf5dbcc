version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: poisson, response: count, covariates: [a], smooth: [b], exposure: size}
output: {layers: [smooth/results.csv], model: smooth/model.json, summary: smooth/summary.json}

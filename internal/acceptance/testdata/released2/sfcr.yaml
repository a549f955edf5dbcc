version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: level, covariates: [a, b], weights: w, method: sfcr, phi: 1}
bootstrap: {replicates: 5}
output: {layers: [sfcr/results.csv], model: sfcr/model.json, summary: sfcr/summary.json}

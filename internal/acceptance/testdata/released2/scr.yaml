version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: negbin, response: count, covariates: [a, b], exposure: size}
output: {layers: [scr/results.csv], model: scr/model.json, summary: scr/summary.json}

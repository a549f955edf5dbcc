version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: level, covariates: [a], method: mgwr}
output: {layers: [mgwr/results.csv], model: mgwr/model.json, summary: mgwr/summary.json}

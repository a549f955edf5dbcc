input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: poisson, response: crimes, covariates: [density], method: ensemble, groups: [1, 2]}
output: {layers: [ensemble/results.csv], model: ensemble/model.json, summary: ensemble/summary.json}

input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: binomial, response: burgled, trials: homes, covariates: [poverty], method: gwr}
output: {layers: [gwr/results.csv], model: gwr/model.json, summary: gwr/summary.json}

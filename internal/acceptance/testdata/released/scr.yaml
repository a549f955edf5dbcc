input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: negbin, response: crimes, covariates: [density], shared: [poverty], groups: [1, 2]}
bootstrap: {replicates: 5}
output: {layers: [scr/results.csv], model: scr/model.json, summary: scr/summary.json}

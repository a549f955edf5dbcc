input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: rent, covariates: [poverty], method: sfcr, search: paper, groups: 2}
validate: {folds: 2, compare: [global]}
execution: {checkpoint: checkpoint}
output: {layers: [sfcr/results.csv], model: sfcr/model.json, summary: sfcr/summary.json}

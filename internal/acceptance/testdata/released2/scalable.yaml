version: 2
input: {path: sites.csv, id: id, coordinates: [x, y], crs: planar}
model: {family: gaussian, response: level, covariates: [a], method: gwr, gwr: {kernel: scalable, neighbors: 40}}
output: {layers: [scalable/results.csv], model: scalable/model.json, summary: scalable/summary.json}

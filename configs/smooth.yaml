# Smooth terms. Energy use follows a different curve of the buildings' age in each
# cluster. The report draws the curves, and the layer holds their values in s_age.
version: 2
input: {path: ../testdata/shapefiles/city.shp, id: id}
neighbors: {type: queen}
model:
  family: gaussian
  response: energy
  smooth: [age]
output:
  layers: [out/smooth.gpkg]
  summary: out/smooth.json
  report: out/smooth.html

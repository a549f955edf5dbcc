# Violent crime in 2,791 neighbourhoods of Tokyo, after Sugasawa and Murakami (2021).
# The data are not in this repository; docs/data.md says where they come from.
#
#   TOKYO_DATA=/folder/that/holds/chome.shp scrpipe run configs/tokyo.yaml
version: 2
seed: 1

input:
  path: ${TOKYO_DATA}/chome.shp   # give an absolute path, or one relative to this file
  id: KEY_CODE

neighbors:
  type: knn
  k: 5
  # covariate: {k: 5, share: 0.5}   # the paper's "cd" weights

model:
  family: negbin
  response: crimes
  covariates: [PD, DPD, FD, SH, AYL]
  exposure: $area_km2
  method: scr                       # or sfcr, ensemble

evidence: {alpha: 0.05}
risk: {level: 0.95}

output:
  layers: [out/tokyo.gpkg, out/tokyo.geojson, out/tokyo.shp]
  summary: out/tokyo.json
  report: out/tokyo.html
  labels:                           # the covariates are standardised
    crimes: violent crimes
    PD: resident density
    DPD: daytime density
    FD: foreign residents' density
    SH: single-person households
    AYL: years of residence

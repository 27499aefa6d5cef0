# The thesis's two checks of the spatial prior: make priors LIP_CANCER_DATA=DIR
format_version: 1
study: priors
data_dir: results/thesis-data  # fetched if it is not there

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
expected: {path: csv/expected.csv, column: x}

datasets:
  clustered:
    given: {counts: csv/simulated_spatial_corr.csv, unusual: csv/prefUnusual.csv, first_row: 0}

methods:
  proper: {method: excess-variance, stan: {spatial_prior: proper}}
  intrinsic: {method: excess-variance, stan: {spatial_prior: intrinsic}}
  absolute: {method: excess-variance, stan: {spatial_prior: absolute}}

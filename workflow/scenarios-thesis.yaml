# The comparison with the published methods in docs/results.md, on the thesis's map.
# Set data_dir to the thesis's files.
format_version: 1
study: scenarios-thesis

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
expected: {path: csv/expected.csv, column: x}

scenarios:
  replicates:
    joint: 100
    cusum: 100
    cusum-adjusted: 100
    shewhart: 100
    spatial-cusum: 100
    scan: 100
    baystdetect: 3
    excess-variance: 3
    flexdetect: 3

# Fewer simulations and chains than the defaults, so that it runs on two cores within the hour.
methods:
  cusum: {simulations: 2000}
  cusum-adjusted: {simulations: 2000}
  shewhart: {simulations: 2000}
  spatial-cusum: {simulations: 5000}
  scan: {simulations: 99}
stan: {chains: 2, warmup: 200}

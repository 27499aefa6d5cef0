# The error rates of joint in docs/results.md, on the thesis's map.
format_version: 1
study: scenarios-joint
data_dir: results/thesis-data  # fetched if it is not there

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
expected: {path: csv/expected.csv, column: x}

scenarios:
  names: [S1, S2, S3, S4, S5, S6, S7, S8, S9, S10, own-timing, overdispersed, drifting,
    overdispersed-null, drifting-null, plain, uneven-noise, heavy-tailed, regional-drift,
    weak-cluster, uneven-noise-null, regional-drift-null, own-season-null]
  replicates: {joint: 100, scan: 100, cusum-adjusted: 100}

# Fewer simulations than the defaults, to save time.
methods:
  cusum-adjusted: {simulations: 1000}
  scan: {simulations: 99}

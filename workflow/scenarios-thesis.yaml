# The comparison with the published methods in docs/reproduction.md, on the thesis's map.
format_version: 1
study: scenarios-thesis
data_dir: results/thesis-data  # fetched if it is not there

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
expected: {path: csv/expected.csv, column: x}

scenarios:
  names: [S1, S2, S3, S4, S5, S6, S7, S8, S9, S10]
  replicates: {baystdetect: 10, flexdetect: 10, joint: 10}
  least_replicates: {S10: 50}
  stan_batch: 5

# Two chains and a short warm-up, so that it runs on two cores in an hour or two.
stan: {chains: 2, warmup: 200}

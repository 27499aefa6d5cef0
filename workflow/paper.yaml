# The road accidents and the ten scenarios of Boulieri and others (2018): make paper
format_version: 1
study: paper
roads_data: results/paper-data  # fetched if it is not there
data_dir: results/thesis-data   # the map of the paper's scenarios, which is fetched too

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
expected: {path: csv/expected.csv, column: x}

# These run on the roads.
methods:
  flexdetect:
  baystdetect:
  joint:

# The paper has 50 replicates: make paper REPLICATES=50, or see docs/cluster.md.
scenarios:
  names: [S1, S2, S3, S4, S5, S6, S7, S8, S9, S10]
  replicates: {flexdetect: 10, baystdetect: 5, joint: 10}
  least_replicates: {S10/flexdetect: 50, S10/baystdetect: 20}
  stan_batch: 5

# The paper's spatial prior. Two chains and a short warm-up keep the study within an hour.
stan: {spatial_prior: intrinsic, chains: 2, warmup: 200}

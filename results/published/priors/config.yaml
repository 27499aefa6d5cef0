format_version: 1
study: priors
seed: 1
data_dir: results/thesis-data
thesis_url: null
map:
  path: shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp
  id_column: CCGcode
  drop:
    CCGname:
    - Wales
    - NHS Isle of Wight CCG
  tolerance: 1.0e-06
  check_against: null
expected:
  path: csv/expected.csv
  column: x
  id_column: null
  median: null
datasets:
  clustered:
    simulate: null
    given:
      counts: csv/simulated_spatial_corr.csv
      unusual: csv/prefUnusual.csv
      first_row: 0
methods:
  proper:
    method: excess-variance
    stan:
      spatial_prior: proper
    fdr: 0.05
    prior_unusual: 0.3333333333333333
  intrinsic:
    method: excess-variance
    stan:
      spatial_prior: intrinsic
    fdr: 0.05
    prior_unusual: 0.3333333333333333
  absolute:
    method: excess-variance
    stan:
      spatial_prior: absolute
    fdr: 0.05
    prior_unusual: 0.3333333333333333
stan:
  engine: auto
  spatial_prior: proper
  chains: 4
  warmup: 300
  draws: 1000
  target_accept: 0.72
  max_depth: 10
compare_with_thesis: false
scenarios: null
monitoring: null
roads_data: null
lip_cancer_data: results/data/lip-cancer

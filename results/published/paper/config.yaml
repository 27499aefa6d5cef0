format_version: 1
study: paper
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
  isolated:
    simulate:
      periods: 15
      unusual: 15
      placement: isolated
      preference: 20
      pattern: isolated
      spatial_prior: intrinsic
      structured_sd: 0.08
      unstructured_sd: 0.12
      step_sd: 0.15
      expected_scale: 1
      expected_median: null
      noise_sd: 0
      noise_spread: 0
      noise_freedom: null
      drift_sd: 0
      drift_correlation: 0.8
      regional_sd: 0
      slope_scale: 0
      walk_sd: 0
      season_sd: 0
      season_length: 12
    given: null
  clustered:
    simulate:
      periods: 15
      unusual: 15
      placement: clustered
      preference: 20
      pattern: late-rise
      spatial_prior: proper
      structured_sd: 0.1414
      unstructured_sd: 0.0
      step_sd: 0.1
      expected_scale: 1
      expected_median: null
      noise_sd: 0
      noise_spread: 0
      noise_freedom: null
      drift_sd: 0
      drift_correlation: 0.8
      regional_sd: 0
      slope_scale: 0
      walk_sd: 0
      season_sd: 0
      season_length: 12
    given: null
methods:
  flexdetect:
    priors: recentred
    threshold: 0.05
    chains: 4
    iterations: 10000
  baystdetect:
    fdr: 0.05
    prior_unusual: 0.05
    average: probability
  joint:
    fdr: 0.05
    direction: both
    min_ratio: 1
    min_change: 1.25
    cycles: null
stan:
  engine: auto
  spatial_prior: intrinsic
  chains: 2
  warmup: 200
  draws: 1000
  target_accept: 0.72
  max_depth: 10
compare_with_thesis: false
scenarios:
  names:
  - S1
  - S2
  - S3
  - S4
  - S5
  - S6
  - S7
  - S8
  - S9
  - S10
  replicates:
    flexdetect: 10
    baystdetect: 10
    joint: 10
  least_replicates:
    S10/flexdetect: 100
    S10/baystdetect: 20
  batch: 100
  stan_batch: 5
  design: {}
monitoring: null
roads_data: results/paper-data
paper_url: null
replicates: null
lip_cancer_data: null

format_version: 1
study: scenarios-slow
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
  joint:
    fdr: 0.05
    direction: both
    min_ratio: 1
    min_change: 1.25
    cycles: null
  cusum: null
  cusum-adjusted: null
  shewhart: null
  spatial-cusum: null
  scan: null
  baystdetect: null
  excess-variance: null
  flexdetect: null
  uncut-mixture: null
stan:
  engine: auto
  spatial_prior: proper
  chains: 4
  warmup: 300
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
  - own-timing
  - overdispersed
  - drifting
  - overdispersed-null
  - drifting-null
  - plain
  - uneven-noise
  - heavy-tailed
  - regional-drift
  - weak-cluster
  - uneven-noise-null
  - regional-drift-null
  - own-season-null
  - spread
  - spread-sparse
  - few
  - few-bends
  - few-steps
  - few-together
  replicates:
    joint: 100
  least_replicates: {}
  batch: 100
  stan_batch: 3
  design: {}
monitoring: null
roads_data: null
lip_cancer_data: null

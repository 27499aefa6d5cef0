format_version: 1
study: replicated
seed: 1
data_dir: .
map:
  path: map.geojson
  id_column: area
  drop: {}
  tolerance: 1.0e-06
  check_against: null
expected:
  path: null
  column: expected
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
      noise_sd: 0
      drift_sd: 0
      drift_correlation: 0.8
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
      noise_sd: 0
      drift_sd: 0
      drift_correlation: 0.8
    given: null
methods:
  joint:
    fdr: 0.05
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
  replicates:
    joint: 2
  batch: 100
  stan_batch: 3
  design:
    unusual: 2
roads_data: null
lip_cancer_data: null

format_version: 1
study: delays
seed: 1
data_dir: .
thesis_url: null
map:
  path: null
  id_column: GEOCODE
  drop: {}
  tolerance: 1.0e-06
  check_against: null
expected:
  path: null
  column: null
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
  joint: null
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
scenarios: null
monitoring: null
delays:
  real: {}
  releases: 30
  outbreaks: 150
roads_data: null
paper_url: null
replicates: null
lip_cancer_data: null

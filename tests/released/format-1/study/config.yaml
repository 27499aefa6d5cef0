format_version: 1
study: study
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
      periods: 6
      unusual: 2
      placement: isolated
      preference: 20
      pattern: own-timing
      spatial_prior: intrinsic
      structured_sd: 0.08
      unstructured_sd: 0.12
      step_sd: 0.15
      expected_scale: 1
      noise_sd: 0
      drift_sd: 0
      drift_correlation: 0.8
    given: null
methods:
  joint:
    fdr: 0.05
  cusum:
    simulations: 500
    ratio: 1.5
    direction: up
    false_positive_rate: 0.01
  baystdetect:
    fdr: 0.05
    prior_unusual: 0.05
    average: probability
stan:
  engine: embedded
  spatial_prior: proper
  chains: 2
  warmup: 50
  draws: 10
  target_accept: 0.72
  max_depth: 10
compare_with_thesis: false
scenarios: null
roads_data: null
lip_cancer_data: null

format_version: 1
study: roads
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
  joint:
    fdr: 0.05
    direction: both
    min_ratio: 1
    min_change: 1.25
    cycles: null
  flexdetect:
    priors: recentred
    threshold: 0.05
    chains: 4
    iterations: 10000
  flexdetect-bounded:
    method: flexdetect
    priors: bounded
    threshold: 0.05
    chains: 4
    iterations: 10000
  flexdetect-published:
    method: flexdetect
    priors: published
    threshold: 0.05
    chains: 4
    iterations: 10000
  baystdetect:
    fdr: 0.05
    prior_unusual: 0.05
    average: probability
  excess-variance:
    fdr: 0.05
    prior_unusual: 0.3333333333333333
  cusum:
    ratio: 1.5
    direction: up
    simulations: 10000
    false_positive_rate: 0.01
  cusum-adjusted:
    ratio: 1.5
    direction: both
    simulations: 10000
    false_positive_rate: 0.01
  shewhart:
    ratio: 1.5
    direction: up
    simulations: 10000
    false_positive_rate: 0.01
  spatial-cusum:
    ratio: 1.5
    direction: up
    simulations: 10000
    fdr: 0.05
  scan:
    significance: 0.05
    most_areas: 10
    longest_share: 0.5
    direction: up
    simulations: 999
stan:
  engine: auto
  spatial_prior: intrinsic
  chains: 4
  warmup: 300
  draws: 1000
  target_accept: 0.72
  max_depth: 10
compare_with_thesis: false
scenarios: null
monitoring: null
roads_data: results/paper-data
paper_url: null
replicates: null
lip_cancer_data: null

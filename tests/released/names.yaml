detect: [counts, map, neighbours, method, fdr, seed, denominator, settings, threads, reading]
Result: [areas, cells, episodes, summary, save, plot_area, plot_map, plot_trend, to_arviz]
offtrend detect: [--out, --map, --neighbours, --seed, --set, --denominator, --method, --fdr, --threads,
  --no-report, --quiet, --area-column, --period-column, --count-column, --expected-column, --population-column,
  --strata, --sheet, --encoding, --decimal, --date-order, --absent, --suppressed-range, --map-id, --map-layer]
offtrend example: []
offtrend simulate: [--out, --map, --neighbours, --seed, --set, --expected, --scenario, --expected-column,
  --encoding, --decimal, --map-id, --map-layer]
offtrend doctor: []
joint: [fdr]
cusum: [ratio, direction, simulations, false_positive_rate]
cusum-adjusted: [ratio, direction, simulations, false_positive_rate]
shewhart: [ratio, direction, simulations, false_positive_rate]
spatial-cusum: [ratio, direction, simulations, fdr]
scan: [significance, most_areas, longest_share, direction, simulations]
baystdetect: [fdr, prior_unusual, average]
excess-variance: [fdr, prior_unusual]
flexdetect: [priors, threshold]
uncut-mixture: [fdr, prior_unusual]
config: [format_version, study, seed, data_dir, map, expected, datasets, methods, stan, compare_with_thesis,
  scenarios, roads_data, lip_cancer_data]
config Dataset: [simulate, given]
config Design: [periods, unusual, placement, preference, pattern, spatial_prior, structured_sd, unstructured_sd,
  step_sd, expected_scale, noise_sd, drift_sd, drift_correlation]
config ExpectedSettings: [path, column, id_column, median]
config GivenData: [counts, unusual, first_row]
config MapSettings: [path, id_column, drop, tolerance, check_against]
config Scenarios: [names, replicates, batch, stan_batch, design]
config StanSettings: [engine, spatial_prior, chains, warmup, draws, target_accept, max_depth]

matrix[n_areas, n_periods] log_rate;
{
  matrix[n_periods - 1, n_areas] spread = walk_spread(log_variance, walk_precision);
  matrix[n_periods - 1, n_areas] coefficients = spread .* (spread .* walk_score + walk_raw);
  matrix[n_periods, n_areas] walk = walks_from(coefficients, walk_basis);
  vector[n_areas] level = log_total_from(level_raw, total, no_cases)
                          - log(columns_dot_product(expected, exp(walk)))';
  log_rate = walk' + rep_matrix(level, n_periods);
}

// Each area's level, walk and counts, given log_variance.
matrix[n_periods - 1, n_areas] spread = walk_spread(log_variance, walk_precision);
matrix[n_periods - 1, n_areas] coefficients = spread .* (spread .* walk_score + walk_raw);
matrix[n_periods, n_areas] walk = walks_from(coefficients, walk_basis);
vector[n_areas] log_exposure = log(columns_dot_product(expected, exp(walk)))';
vector[n_areas] log_total = log_total_from(level_raw, total, no_cases);
vector[n_areas] level = log_total - log_exposure;

target += sum_of_logs(to_vector(spread)) - 0.5 * (n_periods - 1) * sum(log_variance)
          - 0.5 * columns_dot_self(coefficients) * exp(-log_variance);
target += normal_lpdf(level | 0, sqrt(1000)) + log_total_log_slope(level_raw, no_cases);

target += dot_product(to_vector(counts), to_vector(walk)) + dot_product(total, level)
          - sum(exp(log_total));

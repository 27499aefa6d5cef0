// The area-specific model: each area has its own trend (Li and others, 2012; Redman, 2017,
// section 6.1).
//   counts[i, t] ~ Poisson(expected[i, t] * exp(log_rate[i, t]))
//   log_rate[i] = level[i] + a random walk that sums to zero, with step variance
//   exp(log_variance[i]); level[i] ~ N(0, 1000); log_variance[i] ~ N(a, b^2)
//   a ~ N(0, 1000); b ~ half-normal(0, 2.5^2)
functions {
#include functions/scales.stan
#include functions/effects.stan
#include functions/area_walks.stan
}
data {
  int<lower=1> n_areas;
  int<lower=2> n_periods;
  // Both are zero in a missing cell. Every area has at least one cell that is not missing.
  matrix<lower=0>[n_periods, n_areas] counts;
  matrix<lower=0>[n_periods, n_areas] expected;

  // An area's random walk is its basis times independent normal coefficients.
  array[n_areas] matrix[n_periods, n_periods - 1] walk_basis;

  // From a rough pilot fit. These change how fast the sampler runs, never the posterior.
  matrix[n_periods - 1, n_areas] walk_score;
  matrix<lower=0>[n_periods - 1, n_areas] walk_precision;
  vector[n_areas] variance_score;
  vector<lower=0>[n_areas] variance_precision;
  vector[3] variance_mean_guess;
  vector[2] variance_sd_guess;
}
transformed data {
  row_vector[n_periods] ones = rep_row_vector(1, n_periods);
  vector[n_areas] total = (ones * counts)';
  vector[n_areas] no_cases;
  for (i in 1:n_areas) no_cases[i] = total[i] == 0;
}
parameters {
  real variance_mean_raw;
  real variance_sd_raw;
  vector[n_areas] variance_raw;
  vector[n_areas] level_raw;
  matrix[n_periods - 1, n_areas] walk_raw;
}
transformed parameters {
  // If the data allow no trend at all, only its vague prior bounds the mean below.
  real log_variance_mean = variance_mean_guess[1] + variance_mean_guess[2] * variance_mean_raw
                           - variance_mean_guess[3] * log1p_exp(-variance_mean_raw);
  real log_variance_sd = scale_from(variance_sd_raw, variance_sd_guess);
  vector[n_areas] variance_effect = effects_from(
      variance_raw, square(log_variance_sd),
      variance_score - variance_precision * log_variance_mean, variance_precision);
  vector[n_areas] log_variance = log_variance_mean + variance_effect;
}
model {
  matrix[n_periods - 1, n_areas] spread = walk_spread(log_variance, walk_precision);
  matrix[n_periods - 1, n_areas] coefficients = spread .* (spread .* walk_score + walk_raw);
  matrix[n_periods, n_areas] walk = walks_from(coefficients, walk_basis);
  vector[n_areas] log_exposure = log(columns_dot_product(expected, exp(walk)))';
  vector[n_areas] log_total = log_total_from(level_raw, total, no_cases);
  vector[n_areas] level = log_total - log_exposure;

  target += normal_lpdf(log_variance_mean | 0, sqrt(1000)) + normal_lpdf(log_variance_sd | 0, 2.5);
  target += log(variance_mean_guess[2] + variance_mean_guess[3] * inv_logit(-variance_mean_raw));
  target += scale_log_slope(variance_sd_raw, variance_sd_guess);
  target += effects_log_density(variance_effect, square(log_variance_sd), variance_precision);
  target += sum(log(spread)) - 0.5 * (n_periods - 1) * sum(log_variance)
            - 0.5 * columns_dot_self(coefficients) * exp(-log_variance);
  target += normal_lpdf(level | 0, sqrt(1000)) + log_total_log_slope(level_raw, no_cases);

  target += dot_product(to_vector(counts), to_vector(walk)) + dot_product(total, level)
            - sum(exp(log_total));
}
generated quantities {
  matrix[n_areas, n_periods] log_rate;
  {
    matrix[n_periods - 1, n_areas] spread = walk_spread(log_variance, walk_precision);
    matrix[n_periods - 1, n_areas] coefficients = spread .* (spread .* walk_score + walk_raw);
    matrix[n_periods, n_areas] walk = walks_from(coefficients, walk_basis);
    vector[n_areas] level = log_total_from(level_raw, total, no_cases)
                            - log(columns_dot_product(expected, exp(walk)))';
    log_rate = walk' + rep_matrix(level, n_periods);
  }
}

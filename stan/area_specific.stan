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
#include blocks/own_data.stan
  vector[n_areas] variance_score;
  vector<lower=0>[n_areas] variance_precision;
  vector[3] variance_mean_guess;
  vector[2] variance_sd_guess;
}
transformed data {
#include blocks/own_totals.stan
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
  // Stretched, because near zero it would otherwise be too wide for a unit metric.
  real log_variance_sd = scale_from(1.5 * variance_sd_raw, variance_sd_guess);
  vector[n_areas] variance_effect = effects_from(
      variance_raw, square(log_variance_sd),
      variance_score - variance_precision * log_variance_mean, variance_precision);
  vector[n_areas] log_variance = log_variance_mean + variance_effect;
}
model {
#include blocks/own_model.stan
  target += normal_lpdf(log_variance_mean | 0, sqrt(1000)) + normal_lpdf(log_variance_sd | 0, 2.5);
  target += log(variance_mean_guess[2] + variance_mean_guess[3] * inv_logit(-variance_mean_raw));
  target += scale_log_slope(1.5 * variance_sd_raw, variance_sd_guess);
  target += effects_log_density(variance_effect, square(log_variance_sd), variance_precision);
}
generated quantities {
#include blocks/own_quantities.stan
}

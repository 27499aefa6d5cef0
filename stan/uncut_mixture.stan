// BaySTDetect as one mixture with no cut (Redman, 2017, section 6.4), which is known to fail.
// Each area's counts come from common.stan or, with probability prior_unusual, area_specific.stan.
functions {
#include functions/scales.stan
#include functions/effects.stan
#include functions/car.stan
#include functions/bym.stan
}
data {
#include blocks/common_data.stan
#include blocks/graph_data.stan
  real<lower=0, upper=1> prior_unusual;
  matrix[n_periods, n_periods - 1] own_basis;
}
transformed data {
  matrix[n_modes, n_modes] from_modes = to_modes';
  vector[n_periods] ones = rep_vector(1, n_periods);
}
parameters {
#include blocks/common_parameters.stan
  // The offsets only start each chain near the data, with small walks.
  real<offset=-5> log_variance_mean;
  real<lower=0> log_variance_sd;
  vector[n_areas] variance_raw;
  vector[n_areas] own_level_raw;
  matrix[n_areas, n_periods - 1] own_raw;
}
transformed parameters {
#include blocks/common_terms.stan
  vector[n_areas] own_level = level_estimate + 0.1 * own_level_raw;
  vector[n_areas] common_log_likelihood = area_term .* (counts * ones) + counts * period_term
                                          - exp(area_term) .* (expected * exp(period_term));
  vector[n_areas] log_odds;
  {
    vector[n_areas] step_sd = exp(0.5 * (log_variance_mean + log_variance_sd * variance_raw));
    // Far out, a rate would overflow. Its likelihood is zero either way.
    matrix[n_areas, n_periods] log_rate = 300 - log1p_exp(
        300 - rep_matrix(own_level, n_periods)
        - rep_matrix(step_sd, n_periods) .* (own_raw * own_basis'));
    log_odds = logit(prior_unusual) - common_log_likelihood
               + (counts .* log_rate - expected .* exp(log_rate)) * ones;
  }
}
model {
#include blocks/common_priors.stan
  target += normal_lpdf(log_variance_mean | 0, sqrt(1000)) + normal_lpdf(log_variance_sd | 0, 2.5);
  target += std_normal_lpdf(variance_raw) + std_normal_lpdf(to_vector(own_raw));
  target += normal_lpdf(own_level | 0, sqrt(1000));
  target += sum(common_log_likelihood + log1p_exp(log_odds));
}
generated quantities {
#include blocks/common_quantities.stan
}

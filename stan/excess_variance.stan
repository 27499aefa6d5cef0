// The excess-variance model (Abellan and others, 2008; Redman, 2017, section 7.1).
//   counts[i, t] ~ Poisson(expected[i, t] * exp(level[i] + trend[t] + interaction[i, t]))
//   interaction[i, t] ~ N(0, usual_sd^2), or N(0, (usual_sd + extra_sd)^2) if area i is unusual
//   usual_sd ~ half-normal(0, 0.1^2); extra_sd ~ half-normal(0, 10^2)
// Level and trend are as in the common model. The indicators are summed out. Both components
// share interaction_raw, but each has its own centre and scale, so areas pass freely between them.
functions {
#include functions/scales.stan
#include functions/effects.stan
#include functions/car.stan
#include functions/bym.stan
#include functions/interactions.stan
}
data {
#include blocks/common_data.stan
#include blocks/graph_data.stan
  real<lower=0, upper=1> prior_unusual;

  // From the pilot fit.
  matrix[n_areas, n_periods] cell_estimate;
  matrix<lower=0>[n_areas, n_periods] cell_precision;
  vector[2] usual_sd_guess;
  vector[2] extra_sd_guess;
}
transformed data {
  matrix[n_modes, n_modes] from_modes = to_modes';
  vector[n_areas] area_total = counts * rep_vector(1, n_periods);
  vector[n_periods] period_total = counts' * rep_vector(1, n_areas);
}
parameters {
#include blocks/common_parameters.stan
  real usual_sd_raw;
  real extra_sd_raw;
  matrix[n_areas, n_periods] interaction_raw;
}
transformed parameters {
#include blocks/common_terms.stan
  real usual_sd = scale_from(usual_sd_raw, usual_sd_guess);
  real extra_sd = scale_from(extra_sd_raw, extra_sd_guess);
  vector[n_areas] usual_log_density;
  vector[n_areas] log_odds;
  {
    matrix[n_areas, n_periods] common_mean = expected .* (exp(area_term) * exp(period_term)');
    matrix[n_areas, n_periods] score
        = interaction_score(area_term, period_term, cell_estimate, cell_precision);
    usual_log_density = interactions_log_density(
        interaction_raw, usual_sd, score, cell_precision, counts, common_mean);
    log_odds = logit(prior_unusual) - usual_log_density + interactions_log_density(
        interaction_raw, usual_sd + extra_sd, score, cell_precision, counts, common_mean);
  }
}
model {
#include blocks/common_priors.stan
  target += normal_lpdf(usual_sd | 0, 0.1) + scale_log_slope(usual_sd_raw, usual_sd_guess);
  target += normal_lpdf(extra_sd | 0, 10) + scale_log_slope(extra_sd_raw, extra_sd_guess);
  target += dot_product(area_total, area_term) + dot_product(period_total, period_term);
  target += sum(usual_log_density + log1p_exp(log_odds));
}
generated quantities {
#include blocks/common_quantities.stan
  matrix[n_areas, n_periods] interaction;
  {
    matrix[n_areas, n_periods] score
        = interaction_score(area_term, period_term, cell_estimate, cell_precision);
    matrix[n_areas, n_periods] usual
        = interactions_from(interaction_raw, usual_sd, score, cell_precision);
    matrix[n_areas, n_periods] unusual
        = interactions_from(interaction_raw, usual_sd + extra_sd, score, cell_precision);
    vector[n_areas] is_unusual = to_vector(bernoulli_logit_rng(log_odds));
    interaction = usual + rep_matrix(is_unusual, n_periods) .* (unusual - usual);
  }
}

// FlexDetect's area-specific model (Boulieri, Bennett and Blangiardo, 2018, section 2.3).
// It is area_specific.stan, but each area's step SD is half-normal(0, 1) on its own.
functions {
#include functions/area_walks.stan
}
data {
#include blocks/own_data.stan
  vector<lower=0>[n_areas] sd_guess;
  vector<lower=0>[n_areas] sd_unit;
}
transformed data {
#include blocks/own_totals.stan
}
parameters {
  vector[n_areas] sd_raw;
  vector[n_areas] level_raw;
  matrix[n_periods - 1, n_areas] walk_raw;
}
transformed parameters {
  // A softplus, for the reason given in functions/scales.stan.
  vector[n_areas] step_sd = sd_unit .* log1p_exp(sd_guess ./ sd_unit + sd_raw);
  vector[n_areas] log_variance = 2 * log(step_sd);
}
model {
#include blocks/own_model.stan
  target += sum(log_inv_logit(sd_guess ./ sd_unit + sd_raw)) - 0.5 * dot_self(step_sd);
}
generated quantities {
#include blocks/own_quantities.stan
}

// The common model: every area follows one trend (Li and others, 2012; Redman, 2017, section 6.1).
//   counts[i, t] ~ Poisson(expected[i, t] * exp(level[i] + trend[t]))
//   level ~ intercept + BYM, trend ~ random walk, and each SD ~ half-normal(0, 1)
functions {
#include functions/scales.stan
#include functions/effects.stan
#include functions/car.stan
#include functions/bym.stan
}
data {
#include blocks/common_data.stan
#include blocks/graph_data.stan
}
transformed data {
  matrix[n_modes, n_modes] from_modes = to_modes';
  vector[n_areas] area_total = counts * rep_vector(1, n_periods);
  vector[n_periods] period_total = counts' * rep_vector(1, n_areas);
}
parameters {
#include blocks/common_parameters.stan
}
transformed parameters {
#include blocks/common_terms.stan
}
model {
#include blocks/common_priors.stan
  // The rate is separable, so the counts matter only through their margins.
  target += dot_product(area_total, area_term) + dot_product(period_total, period_term)
            - dot_product(exp(area_term), expected * exp(period_term));
}
generated quantities {
#include blocks/common_quantities.stan
}

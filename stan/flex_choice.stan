// FlexDetect's second stage: which cells follow the common model (Boulieri, Bennett and
// Blangiardo, 2018, section 2.3). The indicators are summed out.
//   logit P(common) = logit(common_share) + area_effect[i] + period_effect[t]
//   area_effect ~ intrinsic CAR; period_effect ~ random walk; both sum to zero
//   common_share ~ uniform(0.9, 1); each SD ~ half-normal(0, 1), cut off at largest_sd
// Nothing flows back to the first stage. Its uncertainty enters as the mean log likelihood over
// four equally likely values of each cell's likelihood ratio.
functions {
#include functions/effects.stan
#include functions/car.stan
}
data {
  int<lower=1> n_areas;
  int<lower=2> n_periods;
#include blocks/graph_data.stan
  matrix[n_periods, n_periods - 1] walk_basis;
  // p(count | area-specific) / p(count | common), which is 1 in a missing cell.
  array[4] matrix<lower=0>[n_areas, n_periods] likelihood_ratio;
  real<lower=0> largest_sd;

  // These change how fast the sampler runs, never the posterior.
  vector<lower=0>[n_periods - 1] walk_precision;
  real<lower=0> area_precision;
}
transformed data {
  matrix[n_modes, n_modes] from_modes = to_modes';
}
parameters {
  real<lower=0.9, upper=1> common_share;
  real<lower=0, upper=largest_sd> area_sd;
  real<lower=0, upper=largest_sd> period_sd;
  vector[n_modes + n_linked] area_raw;
  vector[n_periods - 1] walk_raw;
}
transformed parameters {
  vector[n_periods - 1] walk
      = effects_from(walk_raw, square(period_sd), rep_vector(0, n_periods - 1), walk_precision);
  vector[n_periods] period_effect = walk_basis * walk;
  vector[n_areas] area_effect = rep_vector(0, n_areas);
  vector[n_modes + n_linked] spread;
  if (n_modes > 0) {
    spread = inv_sqrt(1 + square(area_sd) * area_precision * car_variance);
    area_effect = from_modes * (area_sd * sqrt(car_variance) .* spread .* area_raw);
  } else if (n_linked > 0) {
    spread = inv_sqrt(degree + square(area_sd) * area_precision);
    area_effect = area_sd * car_field(spread .* area_raw, is_linked, constraints);
  }
}
model {
  matrix[n_areas, n_periods] odds = exp(-area_effect) * exp(-logit(common_share) - period_effect)';
  matrix[n_areas, n_periods] common = inv(1 + odds);
  matrix[n_areas, n_periods] own = odds .* common;
  target += -0.5 * (square(area_sd) + square(period_sd));
  target += effects_log_density(walk, square(period_sd), walk_precision);
  if (n_modes > 0) {
    target += sum(log(spread)) - 0.5 * dot_self(spread .* area_raw);
  } else if (n_linked > 0) {
    target += sum(log(spread)) + car_log_density(spread .* area_raw, edge_start, edge_end,
                                                 squared_weight, absolute_weight, own_weight,
                                                 constraints);
  }
  // Probabilities, not odds, so that the product cannot overflow.
  target += 0.25 * sum(log((common + own .* likelihood_ratio[1])
                           .* (common + own .* likelihood_ratio[2])
                           .* (common + own .* likelihood_ratio[3])
                           .* (common + own .* likelihood_ratio[4])));
}

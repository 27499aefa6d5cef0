int<lower=1> n_areas;
int<lower=2> n_periods;
// Both are zero in a missing cell, which then adds nothing to the likelihood.
matrix<lower=0>[n_areas, n_periods] counts;
matrix<lower=0>[n_areas, n_periods] expected;

int<lower=0, upper=1> has_edges;
real<lower=0> typical_car_variance;

// A random walk is walk_basis times independent normal coefficients.
matrix[n_periods, n_periods - 1] walk_basis;

// From a rough pilot fit. These change how fast the sampler runs, never the posterior.
vector[n_periods - 1] walk_score;
vector<lower=0>[n_periods - 1] walk_precision;
vector[n_areas] level_estimate;
vector<lower=0>[n_areas] level_precision;
vector[2] intercept_guess;
vector[2] spatial_sd_guess;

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

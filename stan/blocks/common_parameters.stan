real intercept_raw;
// The two spatial SDs trade off along an arc, so they are sampled in polar coordinates.
real spatial_sd_raw;
vector<lower=0, upper=pi() / 2>[has_edges] spatial_angle;
real<lower=0> trend_sd;
vector[n_linked] structured_raw;
vector[n_areas] level_raw;
vector[n_periods - 1] walk_raw;

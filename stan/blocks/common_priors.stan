// The intercept's prior is flat.
target += -0.5 * (square(structured_sd) + square(unstructured_sd) + square(trend_sd));
target += scale_log_slope(spatial_sd_raw, spatial_sd_guess) + has_edges * log(spatial_sd);
target += effects_log_density(walk, square(trend_sd), walk_precision);
target += area_log_density;

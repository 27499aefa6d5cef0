// The common log rate is area_term[i] + period_term[t].
real spatial_sd = scale_from(spatial_sd_raw, spatial_sd_guess);
real structured_sd = spatial_sd * sin(sum(spatial_angle)) / sqrt(typical_car_variance);
real unstructured_sd = spatial_sd * cos(sum(spatial_angle));
real centre = intercept_guess[1] + intercept_guess[2] * intercept_raw;
vector[n_areas] area_term;
vector[n_periods - 1] walk = effects_from(walk_raw, square(trend_sd), walk_score, walk_precision);
vector[n_periods] period_term = walk_basis * walk;
if (n_modes > 0) {
  area_term = centre + from_modes * bym_modes_lp(
      level_raw, square(structured_sd) * car_variance + square(unstructured_sd),
      square(spatial_sd), to_modes, level_precision .* (level_estimate - centre), level_precision);
} else if (n_linked > 0) {
  area_term = centre + bym_sparse_lp(
      structured_raw, level_raw, structured_sd, square(unstructured_sd), level_estimate - centre,
      level_precision, edge_start, edge_end, squared_weight, absolute_weight, own_weight, degree,
      is_linked, constraints);
} else {
  area_term = centre + unstructured_lp(level_raw, square(unstructured_sd),
                                       level_estimate - centre, level_precision);
}

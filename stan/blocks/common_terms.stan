// The common log rate is area_term[i] + period_term[t].
real spatial_sd = scale_from(spatial_sd_raw, spatial_sd_guess);
real structured_sd = spatial_sd * sin(sum(spatial_angle)) / sqrt(typical_car_variance);
real unstructured_sd = spatial_sd * cos(sum(spatial_angle));
real centre = intercept_guess[1] + intercept_guess[2] * intercept_raw;
vector[n_areas] area_term;
vector[n_periods - 1] walk = effects_from(walk_raw, square(trend_sd), walk_score, walk_precision);
vector[n_periods] period_term = walk_basis * walk;
// The log prior of area_term and its log Jacobian, which common_priors.stan adds to the target.
real area_log_density = 0;
if (n_modes > 0) {
  vector[n_areas] mode_variance = square(structured_sd) * car_variance + square(unstructured_sd);
  vector[n_areas] spread = inv_sqrt(level_precision + inv_square(spatial_sd));
  vector[n_areas] correction
      = mode_correction(mode_variance, square(spatial_sd), mean(level_precision));
  vector[n_areas] modes = modes_from(level_raw, spread, correction, to_modes,
                                     level_precision .* (level_estimate - centre));
  area_term = centre + from_modes * modes;
  area_log_density = modes_log_density(modes, mode_variance, spread, correction);
} else {
  vector[n_areas] structured = rep_vector(0, n_areas);
  vector[n_areas] unstructured;
  if (n_linked > 0) {
    vector[n_areas] slope = structured_sd * is_linked
                            .* precision_through_noise(level_precision, square(unstructured_sd));
    vector[n_areas] spread = inv_sqrt(degree + structured_sd * slope);
    vector[n_areas] field
        = spread .* (spread .* slope .* (level_estimate - centre) + structured_raw);
    structured = structured_sd * car_field(field, is_linked, constraints);
    area_log_density = sum(log(spread))
                       + car_log_density(field, edge_start, edge_end, squared_weight,
                                         absolute_weight, own_weight, constraints);
  }
  unstructured = effects_from(level_raw, square(unstructured_sd),
                              level_precision .* (level_estimate - centre - structured),
                              level_precision);
  area_term = centre + structured + unstructured;
  area_log_density += effects_log_density(unstructured, square(unstructured_sd), level_precision);
}

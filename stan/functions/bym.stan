// The BYM effect, with its split into structured and unstructured terms integrated out. In the
// eigenbasis of the graph its coefficients ("modes") are independent with `mode_variance`.
//
// The modes are centred and scaled by an approximate posterior. A first step is exact if all
// modes have the same prior variance; a second corrects it, exactly if all areas hold the same
// information.
vector bym_modes_lp(vector raw, vector mode_variance, real typical_variance,
                    data matrix to_modes, vector score, data vector precision) {
  int n = rows(raw);
  real typical_precision = mean(precision);
  vector[n] spread = inv_sqrt(precision + inv(typical_variance));
  vector[n] correction = sqrt((typical_precision + inv(typical_variance))
                              ./ (typical_precision + inv(mode_variance)));
  vector[n] modes = correction .* (correction .* (to_modes * (square(spread) .* score))
                                   + to_modes * (spread .* raw));
  target += sum(log(spread .* correction));
  target += normal_lpdf(modes | 0, sqrt(mode_variance));
  return modes;
}

vector unstructured_lp(vector raw, real variance, vector estimate, data vector precision) {
  vector[rows(raw)] effects = effects_from(raw, variance, precision .* estimate, precision);
  target += effects_log_density(effects, variance, precision);
  return effects;
}

// The BYM effect with both terms sampled, which needs no eigenbasis. The unstructured term is
// centred on what the structured one leaves, so the latter sees the data as if through both noises.
vector bym_sparse_lp(vector structured_raw, vector unstructured_raw, real structured_sd,
                     real unstructured_variance, vector estimate, data vector precision,
                     data array[] int edge_start, data array[] int edge_end,
                     data real squared_weight, data real absolute_weight, data vector own_weight,
                     data vector degree, data vector is_linked, data matrix constraints) {
  int n = rows(estimate);
  vector[n] seen = structured_sd * is_linked .* precision
                   ./ (1 + unstructured_variance * precision);
  vector[n] spread = inv_sqrt(degree + structured_sd * seen);
  vector[n] x = spread .* (spread .* seen .* estimate + structured_raw);
  vector[n] structured = structured_sd * car_field(x, is_linked, constraints);
  target += sum(log(spread)) + car_log_density(x, edge_start, edge_end, squared_weight,
                                               absolute_weight, own_weight, constraints);
  return structured + unstructured_lp(unstructured_raw, unstructured_variance,
                                      estimate - structured, precision);
}

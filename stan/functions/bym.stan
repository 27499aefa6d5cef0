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

// The BYM effect, with its split into structured and unstructured terms integrated out. In the
// eigenbasis of the graph its coefficients ("modes") are independent with `mode_variance`.
//
// The modes are centred and scaled by an approximate posterior. A first step, by `spread`, is exact
// if all modes have the same prior variance; a second, by `correction`, corrects it, exactly if all
// areas hold the same information.
vector mode_correction(vector mode_variance, real typical_variance, real typical_precision) {
  return sqrt((typical_precision + inv(typical_variance))
              ./ (typical_precision + inv(mode_variance)));
}

vector modes_from(vector raw, vector spread, vector correction, data matrix to_modes,
                  vector score) {
  return correction .* (correction .* (to_modes * (square(spread) .* score))
                        + to_modes * (spread .* raw));
}

// The modes' log prior plus the log Jacobian of modes_from.
real modes_log_density(vector modes, vector mode_variance, vector spread, vector correction) {
  return sum(log(spread .* correction)) + normal_lpdf(modes | 0, sqrt(mode_variance));
}

// With both terms sampled, the BYM effect needs no eigenbasis. The unstructured term is centred on
// what the structured one leaves, so the latter sees the data as if through both noises.
vector precision_through_noise(data vector precision, real unstructured_variance) {
  return precision ./ (1 + unstructured_variance * precision);
}

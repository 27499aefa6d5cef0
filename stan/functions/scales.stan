// A standard deviation that may lie near zero or far from it. On the log scale its density would
// end in a cliff, so it is a softplus instead: linear near `guess[1]`, in steps of `guess[2]`.
real scale_from(real raw, vector guess) {
  return guess[2] * log1p_exp(guess[1] / guess[2] + raw);
}

real scale_log_slope(real raw, vector guess) {
  return log_inv_logit(guess[1] / guess[2] + raw);
}

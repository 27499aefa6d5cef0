// Independent N(0, variance) effects, each centred and scaled by the posterior that it would have
// if its log likelihood were score * x - precision * x^2 / 2. This is an exact change of
// variables whatever the score and precision. Good ones leave `raw` close to standard normal.
vector effects_from(vector raw, real variance, vector score, vector precision) {
  vector[rows(raw)] spread = inv_sqrt(precision + inv(variance));
  return spread .* (spread .* score + raw);
}

// The effects' log prior plus the log Jacobian of effects_from.
real effects_log_density(vector effects, real variance, vector precision) {
  return -0.5 * (dot_self(effects) / variance + sum(log1p(variance * precision)));
}

// Space-time interactions that are N(0, sd^2), centred and scaled as in effects_from.
matrix interactions_from(matrix raw, real sd, matrix score, data matrix precision) {
  matrix[rows(raw), cols(raw)] spread = inv(sqrt(precision + inv_square(sd)));
  return spread .* (spread .* score + raw);
}

// By area: log prior and log Jacobian of the interactions, plus the part of the Poisson log
// likelihood that depends on them.
vector interactions_log_density(matrix raw, real sd, matrix score, data matrix precision,
                                data matrix counts, matrix common_mean) {
  matrix[rows(raw), cols(raw)] spread = inv(sqrt(precision + inv_square(sd)));
  matrix[rows(raw), cols(raw)] psi = spread .* (spread .* score + raw);
  return (psi .* (counts - 0.5 * inv_square(sd) * psi) - common_mean .* exp(psi) + log(spread))
         * rep_vector(1, cols(raw)) - cols(raw) * log(sd);
}

// The slope of each cell's approximate log likelihood where its interaction is zero.
matrix interaction_score(vector area_term, vector period_term, data matrix estimate,
                         data matrix precision) {
  return precision .* (estimate - rep_matrix(area_term, rows(period_term))
                       - rep_matrix(period_term', rows(area_term)));
}

// One random walk for each area, by column.

// The approximate posterior SD of each coefficient, given its area's step variance.
matrix walk_spread(vector log_variance, data matrix precision) {
  return inv_sqrt(precision + rep_matrix(exp(-log_variance)', rows(precision)));
}

matrix walks_from(matrix coefficients, data array[] matrix basis) {
  matrix[rows(coefficients) + 1, cols(coefficients)] walks;
  for (i in 1:cols(coefficients)) walks[:, i] = basis[i] * coefficients[:, i];
  return walks;
}

// The log of an area's mean total count, which is nearly independent of its walk. With no cases
// only the vague prior bounds it below, so that tail is stretched.
vector log_total_from(vector raw, data vector total, data vector no_cases) {
  return log(total + no_cases) + raw ./ sqrt(total + no_cases) - 30 * no_cases .* log1p_exp(-raw);
}

real log_total_log_slope(vector raw, data vector no_cases) {
  return dot_product(no_cases, log1p(30 * inv_logit(-raw)));
}

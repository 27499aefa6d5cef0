// One random walk for each area, by column.

// The approximate posterior SD of each coefficient, given its area's step variance.
// The embedded engine's inv_sqrt is slower than these two calls.
matrix walk_spread(vector log_variance, data matrix precision) {
  return inv(sqrt(precision + rep_matrix(exp(-log_variance)', rows(precision))));
}

matrix walks_from(matrix coefficients, data array[] matrix basis) {
  matrix[rows(coefficients) + 1, cols(coefficients)] walks;
  for (i in 1:cols(coefficients)) walks[:, i] = basis[i] * coefficients[:, i];
  return walks;
}

// The log of an area's mean total count, which is nearly independent of its walk. With no cases
// only the vague prior bounds it below, so that tail is stretched.
vector log_total_from(vector raw, data vector total, data vector no_cases) {
  vector[rows(raw)] log_total = log(total + no_cases) + raw ./ sqrt(total + no_cases);
  if (sum(no_cases) > 0) log_total -= 30 * no_cases .* log1p_exp(-raw);
  return log_total;
}

real log_total_log_slope(vector raw, data vector no_cases) {
  if (sum(no_cases) == 0) return 0;
  return dot_product(no_cases, log1p(30 * inv_logit(-raw)));
}

// The same as sum(log(x)), with a quarter of the logarithms.
real sum_of_logs(vector x) {
  int n = rows(x) %/% 4;
  return sum(log(segment(x, 1, n) .* segment(x, n + 1, n) .* segment(x, 2 * n + 1, n)
                 .* segment(x, 3 * n + 1, n))) + sum(log(tail(x, rows(x) - 4 * n)));
}

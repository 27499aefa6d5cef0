// The common model as the thesis writes it, centred, with a proper CAR. It is the baseline for
// speed, and a check on stan/common.stan. With `absolute`, the CAR has absolute differences.
data {
  int n_areas;
  int n_periods;
  array[n_areas, n_periods] int counts;
  matrix[n_areas, n_periods] expected;
  int n_edges;
  array[n_edges] int edge_start;
  array[n_edges] int edge_end;
  vector[n_areas] degree;
  int absolute;
}
parameters {
  real intercept;
  real<lower=0> structured_sd;
  real<lower=0> unstructured_sd;
  real<lower=0> trend_sd;
  vector[n_areas - absolute] free_structured;
  vector[n_areas] spatial;
  vector[n_periods] walk;
}
model {
  [structured_sd, unstructured_sd, trend_sd] ~ std_normal();
  vector[n_areas] structured;
  if (absolute) {
    structured = append_row(free_structured, -sum(free_structured));
    target += -sum(abs(structured[edge_start] - structured[edge_end])) / structured_sd;
  } else {
    structured = free_structured;
    target += -0.5 / square(structured_sd) * (dot_product(degree, square(structured))
              - 2 * 0.9 * dot_product(structured[edge_start], structured[edge_end]));
  }
  target += -(n_areas - absolute) * log(structured_sd);
  spatial ~ normal(structured, unstructured_sd);
  walk ~ normal(append_row(0, walk[:n_periods - 1]), trend_sd);
  for (i in 1:n_areas) counts[i] ~ poisson_log(log(expected[i]') + intercept + spatial[i] + walk);
}
generated quantities {
  vector[n_areas] level = intercept + spatial + mean(walk);
  vector[n_periods] trend = walk - mean(walk);
}

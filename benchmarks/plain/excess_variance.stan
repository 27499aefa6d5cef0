// The excess-variance model as the thesis writes it, centred, with a proper CAR.
data {
  int n_areas;
  int n_periods;
  array[n_areas, n_periods] int counts;
  matrix[n_areas, n_periods] expected;
  int n_edges;
  array[n_edges] int edge_start;
  array[n_edges] int edge_end;
  vector[n_areas] degree;
  real prior_unusual;
}
parameters {
  real intercept;
  real<lower=0> structured_sd;
  real<lower=0> unstructured_sd;
  real<lower=0> trend_sd;
  real<lower=0> usual_sd;
  real<lower=0> extra_sd;
  vector[n_areas] structured;
  vector[n_areas] spatial;
  vector[n_periods] walk;
  array[n_areas] vector[n_periods] interaction;
}
model {
  [structured_sd, unstructured_sd, trend_sd] ~ std_normal();
  usual_sd ~ normal(0, 0.1);
  extra_sd ~ normal(0, 10);
  target += -0.5 / square(structured_sd) * (dot_product(degree, square(structured))
            - 2 * 0.9 * dot_product(structured[edge_start], structured[edge_end]))
            - n_areas * log(structured_sd);
  spatial ~ normal(structured, unstructured_sd);
  walk ~ normal(append_row(0, walk[:n_periods - 1]), trend_sd);
  for (i in 1:n_areas) {
    target += log_mix(prior_unusual, normal_lpdf(interaction[i] | 0, usual_sd + extra_sd),
                      normal_lpdf(interaction[i] | 0, usual_sd));
    counts[i] ~ poisson_log(log(expected[i]') + intercept + spatial[i] + walk + interaction[i]);
  }
}
generated quantities {
  vector[n_areas] level = intercept + spatial + mean(walk);
  vector[n_periods] trend = walk - mean(walk);
}

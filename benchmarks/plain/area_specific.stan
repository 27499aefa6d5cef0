// The area-specific model as the thesis writes it, centred.
data {
  int n_areas;
  int n_periods;
  array[n_areas, n_periods] int counts;
  matrix[n_areas, n_periods] expected;
}
parameters {
  real log_variance_mean;
  real<lower=0> log_variance_sd;
  vector[n_areas] log_variance;
  vector[n_areas] level;
  array[n_areas] vector[n_periods] walk;
}
model {
  log_variance_mean ~ normal(0, sqrt(1000));
  log_variance_sd ~ normal(0, 2.5);
  log_variance ~ normal(log_variance_mean, log_variance_sd);
  level ~ normal(0, sqrt(1000));
  for (i in 1:n_areas) {
    walk[i] ~ normal(append_row(0, walk[i, :n_periods - 1]), exp(log_variance[i] / 2));
    counts[i] ~ poisson_log(log(expected[i]') + level[i] + walk[i]);
  }
}
generated quantities {
  matrix[n_areas, n_periods] log_rate;
  for (i in 1:n_areas) log_rate[i] = level[i] + walk[i]';
}

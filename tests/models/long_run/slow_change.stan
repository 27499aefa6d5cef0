// Slow change as one Poisson model, with nothing approximated and every variance unknown.
data {
  int n_areas;
  int n_periods;
  array[n_areas * n_periods] int counts;
  vector[n_areas * n_periods] log_expected;
  row_vector[n_periods] line;
  // A random walk with unit steps is this times standard normals, once its own line is taken out.
  matrix[n_periods - 2, n_periods] walk;
}
parameters {
  vector[n_areas] level;
  row_vector[n_periods] trend;
  vector[n_areas] change;
  matrix[n_areas, n_periods - 2] steps;
  vector[n_areas * n_periods] noise;
  real<lower=0> scale;
  real<lower=0> step_sd;
  real<lower=0> noise_sd;
}
model {
  // Both are centred, so that the level and the trend are as nearly independent as they can be.
  matrix[n_areas, n_periods] path = rep_matrix(level, n_periods)
                                    + rep_matrix(trend - mean(trend), n_areas)
                                    + (change - mean(change)) * line + step_sd * steps * walk;
  counts ~ poisson_log(log_expected + to_vector(path) + noise_sd * noise);
  level ~ normal(0, 1);
  trend ~ normal(0, 0.5);
  change ~ student_t(4, 0, scale);
  to_vector(steps) ~ std_normal();
  noise ~ std_normal();
  scale ~ normal(0, 0.5);
  step_sd ~ normal(0, 0.2);
  noise_sd ~ normal(0, 0.2);
}

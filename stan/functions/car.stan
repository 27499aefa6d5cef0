// A CAR field at unit scale, in time that is linear in the size of the map.
//
// Each row of `constraints` is a unit vector along which the field must be zero. Rather than
// constrain x, give it standard normal components along those rows and on islands, which
// car_field then drops.
real car_log_density(vector x, data array[] int edge_start, data array[] int edge_end,
                     data real squared_weight, data real absolute_weight, data vector own_weight,
                     data matrix constraints) {
  vector[size(edge_start)] difference = x[edge_start] - x[edge_end];
  real log_density = -0.5 * (squared_weight * dot_self(difference)
                             + dot_product(own_weight, square(x)));
  if (absolute_weight > 0) {
    // Written so, because no name for the absolute value of a vector suits every Stan version.
    log_density -= absolute_weight * sum(sqrt(square(difference) + 1e-300));
  }
  if (rows(constraints) > 0) log_density -= 0.5 * dot_self(constraints * x);
  return log_density;
}

vector car_field(vector x, data vector is_linked, data matrix constraints) {
  if (rows(constraints) == 0) return is_linked .* x;
  return is_linked .* x - ((constraints * x)' * constraints)';
}

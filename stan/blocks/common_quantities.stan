// The trend sums to zero, and the levels include the intercept.
real intercept = centre + mean(period_term);
vector[n_areas] level = area_term + mean(period_term);
vector[n_periods] trend = period_term - mean(period_term);

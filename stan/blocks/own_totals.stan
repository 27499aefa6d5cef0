vector[n_areas] total = (rep_row_vector(1, n_periods) * counts)';
vector[n_areas] no_cases;
for (i in 1:n_areas) no_cases[i] = total[i] == 0;

// The CAR prior comes in one of two forms, and the arrays of the other are empty.
// On a small map: the eigenvectors of its precision by row, and their variances at unit scale.
int<lower=0> n_modes;
matrix[n_modes, n_modes] to_modes;
vector<lower=0>[n_modes] car_variance;

// On a large map, or with absolute differences: the graph. See functions/car.stan.
int<lower=0> n_linked;
int<lower=0> n_edges;
array[n_edges] int<lower=1, upper=n_areas> edge_start;
array[n_edges] int<lower=1, upper=n_areas> edge_end;
real<lower=0> squared_weight;
real<lower=0> absolute_weight;
vector<lower=0>[n_linked] own_weight;
vector<lower=0>[n_linked] degree;
vector<lower=0, upper=1>[n_linked] is_linked;
int<lower=0> n_constraints;
matrix[n_constraints, n_linked] constraints;

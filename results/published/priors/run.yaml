format_version: 1
command: make priors LIP_CANCER_DATA=results/data/lip-cancer
output: results/priors
tables:
- comparison.csv
- lip-cancer.csv
commit: 47610df0cd4d6864201df199a651a745694349cb
note: Other work shared the machine, so wall_seconds is no measure of speed.

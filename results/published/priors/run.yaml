format_version: 1
command: make priors LIP_CANCER_DATA=results/data/lip-cancer
output: results/priors
tables:
- comparison.csv
- lip-cancer.csv
note: Other work shared the machine, so wall_seconds is no measure of speed.

format_version: 1
command: snakemake --cores 2 --configfile workflow/monitoring-real.yaml --config data_dir=results/data
output: results/monitoring-real
tables:
- comparison.csv
note: Other work shared the machine, so wall_seconds is no measure of speed.

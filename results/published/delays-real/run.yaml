format_version: 1
command: snakemake --cores 2 --configfile workflow/delays-real.yaml --config data_dir=results/data
output: results/delays-real
tables:
- comparison.csv
commit: none

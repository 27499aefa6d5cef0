format_version: 1
command: snakemake --cores 2 --configfile workflow/delays-real.yaml --config data_dir=results/data
output: results/delays-real
tables:
- comparison.csv
commit: 001c9a835c6f25ae9cc7d78c6418e17e23d16366

format_version: 1
command: snakemake --cores 2 --configfile workflow/null.yaml
output: results/null-rates
tables:
- rates.csv

format_version: 1
command: snakemake --cores 2 --configfile workflow/null.yaml
output: results/null-rates
tables:
- rates.csv
commit: 47610df0cd4d6864201df199a651a745694349cb

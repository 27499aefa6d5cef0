format_version: 1
command: snakemake --cores 2 --configfile workflow/paper.yaml workflow/paper-nulls.yaml
output: results/paper
tables:
- comparison.csv
- rates.csv
- roads/flags.csv

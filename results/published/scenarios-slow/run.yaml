format_version: 1
command: snakemake --cores 2 --configfile workflow/scenarios-slow.yaml
output: results/scenarios-slow
tables:
- long-run.csv
- rates.csv

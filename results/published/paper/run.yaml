format_version: 1
command: snakemake --cores 2 --configfile workflow/paper.yaml workflow/paper-published.yaml
output: results/paper
tables:
- comparison.csv
- rates.csv
- roads/flags.csv
commit: e9e76e992a78d4b28f2766cf60146d8758028be5

format_version: 1
command: snakemake --cores 2 --configfile workflow/paper.yaml workflow/paper-published.yaml
output: results/paper
tables:
- comparison.csv
- rates.csv
- roads/flags.csv
commit: 3807b6c731b6a64d899b21f5de6a33860f8bd3a6

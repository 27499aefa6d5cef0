format_version: 1
command: snakemake --cores 2 --configfile workflow/scenarios-slow.yaml
output: results/scenarios-slow
tables:
- long-run.csv
- rates.csv
commit: d4673ca6fb8d8dbd40ca2a71b0c21dd925a3ee71

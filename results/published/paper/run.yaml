format_version: 1
command: make paper
output: results/paper
tables:
- comparison.csv
- rates.csv
- roads/flags.csv

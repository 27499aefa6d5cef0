format_version: 1
command: python benchmarks/slow_change.py
output: results/slow-change
tables:
- tables.csv
- planted.csv
- halved.csv

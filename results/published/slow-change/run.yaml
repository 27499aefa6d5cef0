format_version: 1
command: python benchmarks/slow_change.py
output: results/slow-change
tables:
- tables.csv
- planted.csv
- halved.csv
commit: d4673ca6fb8d8dbd40ca2a71b0c21dd925a3ee71

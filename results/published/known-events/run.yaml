format_version: 1
command: python benchmarks/known_events.py
output: results/known-events
tables:
- runs.csv
- events.csv
commit: d4673ca6fb8d8dbd40ca2a71b0c21dd925a3ee71

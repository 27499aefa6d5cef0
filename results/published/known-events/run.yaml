format_version: 1
command: python benchmarks/known_events.py
output: results/known-events
tables:
- runs.csv
- events.csv

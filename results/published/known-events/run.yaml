format_version: 1
command: python benchmarks/known_events.py
output: results/known-events
tables:
- runs.csv
- events.csv
commit: 47610df0cd4d6864201df199a651a745694349cb

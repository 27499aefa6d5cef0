format_version: 1
command: make roads ROADS_DATA=results/data/england-roads
output: results/roads
tables:
- roads/flags.csv
commit: 47610df0cd4d6864201df199a651a745694349cb
note: Other work shared the machine, so wall_seconds is no measure of speed.

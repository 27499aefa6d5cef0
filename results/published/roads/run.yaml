format_version: 1
command: make roads
output: results/roads
tables:
- roads/flags.csv
commit: 3807b6c731b6a64d899b21f5de6a33860f8bd3a6

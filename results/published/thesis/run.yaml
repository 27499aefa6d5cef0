format_version: 1
command: make thesis
output: results/thesis
tables:
- comparison.csv
figures:
  figures/errors-against-time.png: thesis.png

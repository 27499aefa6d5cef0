format_version: 1
command: make thesis
output: results/thesis
tables:
- comparison.csv
figures:
  figures/errors-against-time.png: thesis.png
commit: 5f01e84975a9ed5b0901fb71eb8c5858a619e1a3

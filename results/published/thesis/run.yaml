format_version: 1
command: make thesis
output: results/thesis
tables:
- comparison.csv
figures:
  figures/errors-against-time.png: thesis.png
commit: e0bd83f99eb9ad48f85e9a144e94db662b3e35c5

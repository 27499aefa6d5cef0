# The study on the files of Redman (2017): make thesis
format_version: 1
study: thesis
compare_with_thesis: true
data_dir: results/thesis-data  # fetched if it is not there

map:
  path: "shapefiles/CCG_BSC Feb2013  (clipcoast 200m).shp"
  id_column: CCGcode
  drop:
    CCGname: [Wales, NHS Isle of Wight CCG]
  check_against: csv/adjacency.csv

expected:
  path: csv/expected.csv
  column: x

datasets:
  isolated:
    given: {counts: csv/simulated.csv, unusual: csv/unusual.csv, first_row: 1}
  clustered:
    given: {counts: csv/simulated_spatial_corr.csv, unusual: csv/prefUnusual.csv, first_row: 0}

# The run behind docs/results.md. Set data_dir to the folder that holds the two sets of deaths.
format_version: 1
study: monitoring-real

monitoring:
  replicates: 20
  real:
    us-deaths:
      counts: us-deaths/counts.csv
      neighbours: us-deaths/adjacency.csv
      periods: ..2019
      since: "2018"
    swiss-deaths:
      counts: swiss-deaths/counts.csv
      neighbours: swiss-deaths/adjacency.csv
      periods: ..2019
      since: "2018"

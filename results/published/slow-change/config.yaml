# The real annual tables on which benchmarks/slow_change.py tries joint's diverging areas.
# `data_dir` has a folder for each, with the files that are named here.
format_version: 1
data_dir: results/data
seed: 1
replicates: 20
planted_areas: 20  # in each replicate, from among those with at least this mean count:
least_mean_count: 10

tables:
  roads: {counts: england-roads/counts.csv, neighbours: england-roads/adjacency.csv}
  ons:
    counts: published/ons/drug_poisoning_registrations_by_LA.csv
    denominator: published/ons/la_pop_estimates.csv
    options: {periods: 1997..2020}
  glasgow: {counts: glasgow/counts.csv, map: glasgow/regions.geojson}
  georgia: {counts: georgia/data.final.csv, neighbours: georgia/Georgia.graph}
  new-mexico: {counts: new-mexico/counts.csv, map: new-mexico/regions.geojson}
planted: [roads, ons]
halved: [roads, ons, glasgow]

# A pure Poisson null, in which the areas do not even differ in level.
format_version: 1
study: null-rates

scenarios:
  names: [S10]
  design: {structured_sd: 0, unstructured_sd: 0}
  replicates: {cusum-adjusted: 200, spatial-cusum: 200, scan: 200}
  batch: 200

methods:
  cusum-adjusted: {simulations: 2000}
  scan: {simulations: 99}

# The 15 default scenarios at the 50 replicates of Boulieri and others (2018): see docs/cluster.md.
format_version: 1
study: scenarios

scenarios:
  replicates:
    joint: 50
    cusum: 50
    cusum-adjusted: 50
    shewhart: 50
    spatial-cusum: 50
    scan: 50
    baystdetect: 50
    excess-variance: 50
    flexdetect: 50
  stan_batch: 10  # replicates in one job of a Stan method

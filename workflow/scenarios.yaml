# A small replicated comparison on the default map: make scenarios
# For your own map, add the `map` and `expected` keys of config.yaml.
format_version: 1
study: scenarios

scenarios:
  # docs/study.md lists them all.
  names: [S1, S6, S9, S10, own-timing, overdispersed, drifting, uneven-noise, uneven-noise-null,
    heavy-tailed, regional-drift, weak-cluster, own-season-null, spread, spread-sparse, few]
  replicates:  # raising a number runs only the new replicates
    joint: 10
    cusum: 10
    cusum-adjusted: 10
    shewhart: 10
    spatial-cusum: 10
    scan: 10
    baystdetect: 1
    excess-variance: 1
    flexdetect: 1

stan: {chains: 2, warmup: 200}

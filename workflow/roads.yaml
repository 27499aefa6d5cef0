# The road accident case study: make roads
format_version: 1
study: roads
roads_data: results/paper-data  # fetched if it is not there

methods:
  joint:
  flexdetect:
  flexdetect-bounded: {method: flexdetect, priors: bounded}
  flexdetect-published: {method: flexdetect, priors: published}
  baystdetect:
  excess-variance:
  cusum:
  cusum-adjusted:
  shewhart:
  spatial-cusum:
  scan:

stan:
  spatial_prior: intrinsic  # as in the paper

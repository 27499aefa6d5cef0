# The road accident case study: make roads ROADS_DATA=DIR, which sets roads_data.
format_version: 1
study: roads

methods:
  joint:
  flexdetect:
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

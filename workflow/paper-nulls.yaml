# More null data sets, for the figures in docs/reproduction.md. It goes after workflow/paper.yaml.
scenarios:
  least_replicates: {S10/flexdetect: 100}

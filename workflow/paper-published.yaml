# More replicates, for the figures in docs/reproduction.md. It goes after workflow/paper.yaml.
scenarios:
  replicates: {baystdetect: 10}
  least_replicates: {S10/flexdetect: 100}

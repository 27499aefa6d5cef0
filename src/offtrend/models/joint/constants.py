"""The model's constants. docs/joint.md gives the reasons, and a test compares the two."""

# What counts as an episode. Sizes are absolute log rate ratios.
SIZES = (0.1, 6.4)
BRIEF = 5
LEAST_Z = 1.3
MOST_DRIFT = 0.5
OUTLYING = 2.5

# Who takes part in an event. A window of 0 areas is an area and its neighbours.
WINDOWS = ((0, 0.7), (3, 0.85), (6, 0.85), (15, 0.4))
COHORT_SHARES = (0.02, 0.06, 0.2)
TAKING_PART = 0.9

# Priors, most of them as numbers of imaginary observations.
EPISODE_PRIOR = (0.5, 10)
FORM_PRIOR = (4, 0.5, 0.5, 0.5)
SIZE_PRIOR = 2
CLUSTER_PRIOR = 0.4
COHORT_PRIOR = 0.03
OUTLIER_PRIOR = (1.5, 1)
RING_PRIOR = 25
FREEDOM = 4
VARIANCE_PRIOR = 0.1
SPREAD_PRIOR = (0.7, 0.7)
CORRELATION_PRIOR = (1.4, 1)

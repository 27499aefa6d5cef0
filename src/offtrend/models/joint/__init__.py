"""The model behind the method `joint`, which docs/joint.md defines. `fit.fit_mixture` fits it."""

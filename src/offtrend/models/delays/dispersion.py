"""Estimate how far each area's errors of prediction exceed sampling noise."""

import numpy as np

from offtrend.core.types import Floats

# An area's variance is shrunk towards the map's, which is worth this many of its own errors.
_PRIOR_ERRORS = 3


def excess_variance(
    squares: Floats, sampling: Floats, size: Floats, weights: Floats, prior: float
) -> Floats:
    """Return each area's variance beyond sampling, relative to the size of what was predicted.

    The arrays are areas × periods: squared errors, their variance from sampling alone, and the
    predictions. It is a weighted method of moments, in which a small count says little. `prior`
    is a prior variance, with the weight of one observation.
    """
    squared_size = np.maximum(size, 0.5) ** 2
    excess, floor = (squares - sampling) / squared_size, np.maximum(sampling, 0.25) / squared_size
    pooled = prior
    for _ in range(6):
        information = weights * (pooled / (pooled + floor)) ** 2
        sums, errors = (information * excess).sum(axis=1), information.sum(axis=1)
        # A few erratic areas have variances of their own, and say nothing of the others'.
        usual = (
            winsorised((sums / errors.clip(1e-12))[None], 0.05 if len(sums) > 9 else 0)[0] @ errors
        )
        # The weights depend on the answer, and whole steps would swing between two values.
        pooled = float(np.sqrt(pooled * (max(usual, 0) + prior) / (errors.sum() + 1)))
    return np.maximum((sums + _PRIOR_ERRORS * pooled) / (errors + _PRIOR_ERRORS), pooled / 10)


def winsorised(values: Floats, share: float = 0.1) -> Floats:
    """Return each row with its highest and lowest `share` of values clipped to the next one in.

    At least one value is clipped at each end, unless `share` is zero or a row has under three.
    """
    if (n := values.shape[1]) < 3 or not share:
        return values
    ordered, ends = np.sort(values, axis=1), max(int(n * share), 1)
    return values.clip(ordered[:, ends, None], ordered[:, -1 - ends, None])

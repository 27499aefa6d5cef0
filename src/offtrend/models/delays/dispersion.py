"""How much more than sampling noise each area's predictions have been out by."""

import numpy as np

from offtrend.core.types import Floats

# An area's own estimate is joined by so many imaginary errors of the map's size.
_PRIOR_ERRORS = 3


def excess_variance(
    squares: Floats, sampling: Floats, size: Floats, weights: Floats, prior: float
) -> Floats:
    """Return each area's variance beyond sampling, relative to the size of what was predicted.

    The arrays are areas × periods: squared errors, their variance from sampling alone, and the
    predictions. It is a weighted method of moments, in which a small count says little. `prior`
    counts as one error.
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
    """Return each row with its highest and lowest `share`, or at least one of each, drawn in."""
    if (n := values.shape[1]) < 3 or not share:
        return values
    ordered, ends = np.sort(values, axis=1), max(int(n * share), 1)
    return values.clip(ordered[:, ends, None], ordered[:, -1 - ends, None])

"""The simplest model of the counts: every area follows one trend, at its own level."""

import numpy as np

from offtrend.core.types import Floats


def separable_fit(counts: Floats, expected: Floats) -> Floats:
    """Return the fitted counts of a Poisson model: area effect × period effect × expected."""
    period = np.ones(counts.shape[1])
    for _ in range(15):
        area = counts.sum(axis=1) / np.maximum(expected @ period, 1e-300)
        period = counts.sum(axis=0) / np.maximum(area @ expected, 1e-300)
    return expected * np.outer(area, period)

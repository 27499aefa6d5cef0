"""Rules that turn probabilities into flags at a stated false discovery rate."""

import numpy as np

from offtrend.core.types import Booleans, Floats


def bayesian_fdr(probability: Floats, fdr: float) -> Booleans:
    """Flag the most probable items for as long as their mean chance of being usual is below `fdr`.

    This is the rule of Newton and others (2004). Ties stand or fall together; NaN is never flagged.
    """
    ranked = np.sort(probability[~np.isnan(probability)])[::-1]
    false_share = np.cumsum(1 - ranked) / np.arange(1, len(ranked) + 1)
    ends_a_tie = np.diff(ranked, append=-np.inf) < 0
    return probability >= ranked[(false_share < fdr) & ends_a_tie].min(initial=np.inf)


def likely_discoveries(probability: Floats, fdr: float) -> Booleans:
    """Flag the items that pass `bayesian_fdr` and are more likely unusual than not."""
    return bayesian_fdr(probability, fdr) & (probability > 0.5)

"""How many independent tests it amounts to, to judge one count again each time it grows."""

import numpy as np
from scipy.special import ndtri, owens_t

from offtrend.core.types import Floats


def effective_looks(
    share: Floats, share_variance: Floats, mean: Floats, variance: Floats, alarm_rate: float
) -> Floats:
    """Return for each series the factor by which repeated looks multiply its false alarms.

    `share` and its relative variance are series × delays, and `mean` and `variance` are those of
    a final count. As in a group sequential trial, two looks are correlated by the ratio of their
    information. A false alarm has to begin at some look, so the chances of one at each look but
    not the look before are added up, which is the bound of Hunter (1976).
    """
    mean, variance = mean[:, None], variance[:, None]
    noise = mean * np.abs(1 - share) / share + mean**2 * share_variance
    information = np.c_[variance / (variance + noise), np.ones(len(share))]
    ratio = information[:, :-1] / information[:, 1:]
    correlation = np.sqrt(np.minimum(ratio, 1 / ratio))
    slope, looks = np.sqrt((1 - correlation) / (1 + correlation)), np.ones(len(share))
    for _ in range(3):  # the threshold depends a little on the answer
        rate = alarm_rate / looks
        looks = 1 + 2 * owens_t(-ndtri(rate)[:, None], slope).sum(axis=1) / rate
    return looks

"""Judge each count alone, and in pools with its recent past and its neighbours.

A pool is a weighted sum of z-scores. A cell's score is the greatest of its own z-score and its
pools', and its p-value allows for that choice.
"""

import functools
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, logsumexp

from offtrend.core.surveillance import AlarmRule, Looks, Verdicts
from offtrend.core.types import Booleans, Floats
from offtrend.kernels.forecast import Forecast, Observations
from offtrend.models.monitor.residuals import Residuals, count_limits, mean_before, standardise

# Each pool's number of periods, the weight of its neighbours, and what is taken off its score.
# Those without neighbours come first, and are all that a panel without a map has.
_POOLS = np.array([(2, 0, 0.1), (3, 0, 0), (4, 0, 0), (1, 1.5, 0.7), (3, 1.5, 0.7)])
# In a pool each other cell's z-score is capped, so that one outbreak is not reported again next
# week or next door. A cell is pooled only if its own z-score is high enough.
_MOST_SUPPORT, _LEAST_OWN = 2.0, 1.4


def judge(
    data: Observations,
    forecast: Forecast,
    adjacency: sparse.csr_array,
    since: int,
    rule: AlarmRule,
    looks: Looks | None = None,
) -> Verdicts:
    """Return the verdicts from period `since` on.

    With `looks`, the alarm rate and the p-values hold over all the times that a count is judged.
    """
    found = standardise(data, forecast, adjacency)
    pools = _POOLS if adjacency.nnz else _POOLS[_POOLS[:, 1] == 0]
    signs = {"up": (1,), "down": (-1,), "both": (1, -1)}[rule.direction]
    grid, log_p = _null_distribution(len(pools))
    rate: Floats | float = rule.alarm_rate
    if looks is not None:
        found = replace(found, z=found.z * looks.discount, scale=found.scale / looks.discount)
        rate = -np.expm1(np.log1p(-rate) / looks.effective)
    threshold = np.interp(-np.log(rate / len(signs)), -log_p, grid)
    score, limits = np.full(found.z[since:].shape, -np.inf), {}
    for sign in signs:
        own, needed = _pooled(found, sign, pools, adjacency, threshold)
        np.maximum(score, own[since:], out=score)
        limits[sign] = count_limits(needed, sign, found, forecast, since)

    mean, variance = forecast.mean[since:], forecast.variance[since:]
    baseline = mean * np.exp((found.shift[since:] * np.sqrt(variance) / mean).clip(-1, 1))
    unwatched = np.full(mean.shape, np.nan)
    upper = np.maximum(limits[1], rule.min_cases - 1) if 1 in limits else unwatched
    lower = np.where(baseline >= rule.min_cases, limits[-1], 0) if -1 in limits else unwatched
    p_value = np.minimum(len(signs) * np.exp(np.interp(score, grid, log_p)), 1)
    if looks is not None:
        p_value = -np.expm1(looks.effective * np.log1p(-p_value.clip(max=1 - 1e-12)))
    is_exact = data.least == data.most
    shown = (found.forecastable & is_exact & (data.offset > -40))[since:]
    return Verdicts(
        np.where((data.least >= 0) & is_exact, data.least, np.nan)[since:].T,
        *(np.where(shown, x, np.nan).T for x in (baseline, variance, upper, lower)),
        *(np.where(found.known[since:], x, np.nan).T for x in (score, p_value)),
    )


def _pooled(
    found: Residuals, sign: int, pools: Floats, adjacency: sparse.csr_array, threshold: Floats
) -> tuple[Floats, Floats]:
    """Return each cell's score, and the z-score of its own that would bring that to `threshold`."""
    own = sign * found.z
    support = own.clip(-_MOST_SUPPORT, _MOST_SUPPORT)
    around = support @ adjacency / found.degree if adjacency.nnz else support
    best, needed = np.full(own.shape, -np.inf), np.full(own.shape, threshold)
    for length, weight, handicap in pools:
        each = support + weight * around if weight else support
        others = weight * around
        for lag in range(1, int(length)):
            others[lag:] += each[:-lag]
        scale = np.sqrt(length * (1 + weight**2))
        scale = scale * _excess_spread((own + others) / scale, found.ordinary)
        np.maximum(best, (own + others) / scale - handicap, out=best)
        np.minimum(
            needed, np.maximum((threshold + handicap) * scale - others, _LEAST_OWN), out=needed
        )
    return np.where(own >= _LEAST_OWN, np.maximum(own, best), own), needed


def _excess_spread(sums: Floats, ordinary: Booleans) -> Floats:
    """Return the SD of earlier sums if it is above 1, as it is where residuals are correlated."""
    # Squares are capped at 9, which leaves a standard normal's a mean of 0.995.
    return np.sqrt(np.maximum(mean_before(np.minimum(sums**2, 9), ordinary, 1) / 0.995, 1))


@functools.cache
def _null_distribution(n_pools: int) -> tuple[Floats, Floats]:
    """Return scores, and the log probability of each or more, if all cells are standard normal.

    Only the other cells are drawn, and the cell's own tail is exact, so it holds far out.
    """
    rng, grid = np.random.default_rng(0), np.r_[np.arange(-6, 7, 0.125), np.arange(7, 38.0)]
    own = rng.standard_normal((4, 4000)).clip(-_MOST_SUPPORT, _MOST_SUPPORT)
    own[0], around, needed = 0, rng.standard_normal(own.shape), np.tile(grid[:, None], 4000)
    for length, weight, handicap in _POOLS[:n_pools]:
        others = (own + weight * around)[: int(length)].sum(axis=0)
        reach = (grid[:, None] + handicap) * np.sqrt(length * (1 + weight**2)) - others
        needed = np.minimum(needed, np.maximum(reach, _LEAST_OWN))
    return grid, logsumexp(log_ndtr(-needed), axis=1) - np.log(4000)

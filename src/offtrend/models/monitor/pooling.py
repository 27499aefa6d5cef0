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
_Z_CAP, _LEAST_Z_TO_POOL = 2.0, 1.4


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
    residuals = standardise(data, forecast, adjacency)
    pools = _POOLS if adjacency.nnz else _POOLS[_POOLS[:, 1] == 0]
    signs = {"up": (1,), "down": (-1,), "both": (1, -1)}[rule.direction]
    grid, log_p = _null_distribution(len(pools))
    rate: Floats | float = rule.alarm_rate
    if looks is not None:
        residuals = replace(
            residuals, z=residuals.z * looks.discount, scale=residuals.scale / looks.discount
        )
        rate = -np.expm1(np.log1p(-rate) / looks.effective)
    threshold = np.interp(-np.log(rate / len(signs)), -log_p, grid)
    score, limits = np.full(residuals.z[since:].shape, -np.inf), {}
    for sign in signs:
        signed_score, critical_z = _pooled_scores(residuals, sign, pools, adjacency, threshold)
        np.maximum(score, signed_score[since:], out=score)
        limits[sign] = count_limits(critical_z, sign, residuals, forecast, since)

    mean, variance = forecast.mean[since:], forecast.variance[since:]
    baseline = mean * np.exp((residuals.shift[since:] * np.sqrt(variance) / mean).clip(-1, 1))
    unwatched = np.full(mean.shape, np.nan)
    upper = np.maximum(limits[1], rule.min_cases - 1) if 1 in limits else unwatched
    lower = np.where(baseline >= rule.min_cases, limits[-1], 0) if -1 in limits else unwatched
    p_value = np.minimum(len(signs) * np.exp(np.interp(score, grid, log_p)), 1)
    if looks is not None:
        p_value = -np.expm1(looks.effective * np.log1p(-p_value.clip(max=1 - 1e-12)))
    is_exact = data.least == data.most
    shown = (residuals.forecastable & is_exact & (data.offset > -40))[since:]
    return Verdicts(
        np.where((data.least >= 0) & is_exact, data.least, np.nan)[since:].T,
        *(np.where(shown, x, np.nan).T for x in (baseline, variance, upper, lower)),
        *(np.where(residuals.known[since:], x, np.nan).T for x in (score, p_value)),
    )


def _pooled_scores(
    residuals: Residuals, sign: int, pools: Floats, adjacency: sparse.csr_array, threshold: Floats
) -> tuple[Floats, Floats]:
    """Return each cell's score, and the z-score of its own that would bring that to `threshold`."""
    own_z = sign * residuals.z
    capped = own_z.clip(-_Z_CAP, _Z_CAP)
    neighbour_z = capped @ adjacency / residuals.sqrt_degree if adjacency.nnz else capped
    best, critical_z = np.full(own_z.shape, -np.inf), np.full(own_z.shape, threshold)
    for length, weight, penalty in pools:
        per_period = capped + weight * neighbour_z if weight else capped
        rest_of_pool = weight * neighbour_z
        for lag in range(1, int(length)):
            rest_of_pool[lag:] += per_period[:-lag]
        scale = np.sqrt(length * (1 + weight**2))
        scale = scale * _sd_inflation((own_z + rest_of_pool) / scale, residuals.ordinary)
        np.maximum(best, (own_z + rest_of_pool) / scale - penalty, out=best)
        np.minimum(
            critical_z,
            np.maximum((threshold + penalty) * scale - rest_of_pool, _LEAST_Z_TO_POOL),
            out=critical_z,
        )
    return np.where(own_z >= _LEAST_Z_TO_POOL, np.maximum(own_z, best), own_z), critical_z


def _sd_inflation(sums: Floats, ordinary: Booleans) -> Floats:
    """Return the SD of earlier sums if it is above 1, as it is where residuals are correlated."""
    # Squares are capped at 9, which leaves a standard normal's a mean of 0.995.
    return np.sqrt(np.maximum(mean_before(np.minimum(sums**2, 9), ordinary, 1) / 0.995, 1))


@functools.cache
def _null_distribution(n_pools: int) -> tuple[Floats, Floats]:
    """Return scores, and the log probability of each or more, if all cells are standard normal.

    Only the other cells are drawn, and the cell's own tail is exact, so it holds far out.
    """
    rng, grid = np.random.default_rng(0), np.r_[np.arange(-6, 7, 0.125), np.arange(7, 38.0)]
    capped = rng.standard_normal((4, 4000)).clip(-_Z_CAP, _Z_CAP)
    capped[0], neighbour_z, critical_z = (
        0,
        rng.standard_normal(capped.shape),
        np.tile(grid[:, None], 4000),
    )
    for length, weight, penalty in _POOLS[:n_pools]:
        rest_of_pool = (capped + weight * neighbour_z)[: int(length)].sum(axis=0)
        critical_in_pool = (grid[:, None] + penalty) * np.sqrt(
            length * (1 + weight**2)
        ) - rest_of_pool
        critical_z = np.minimum(critical_z, np.maximum(critical_in_pool, _LEAST_Z_TO_POOL))
    return grid, logsumexp(log_ndtr(-critical_z), axis=1) - np.log(4000)

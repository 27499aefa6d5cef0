"""From forecasts to verdicts: a count is judged alone, and with its recent past and neighbours."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr, logsumexp, ndtri

from offtrend.core.types import Booleans, Floats
from offtrend.core.watch import AlarmRule, Verdicts
from offtrend.kernels.forecast import Forecast, Observations
from offtrend.models.monitor.normal_scores import least_count, normal_scores

# Each pool's periods, the weight of the neighbours in it, and what is taken off its score.
_POOLS = np.array([(2, 0, 0.1), (3, 0, 0), (4, 0, 0), (1, 1.5, 0.7), (3, 1.5, 0.7)])
# No other cell counts for more than this in a pool, so that one outbreak is not reported again
# next week or next door. A cell is pooled only if it is itself this high.
_MOST_SUPPORT, _LEAST_OWN = 2.0, 1.4
_LEAST_COUNTS = 4
_FADING, _CALM, _SLACK = 0.5, 30, 0.04
_BATCH = 200_000


@dataclass(frozen=True)
class _Past:
    """Periods × areas. `scores` are 0 where unknown, and `ordinary` cells may teach."""

    scores: Floats
    ordinary: Booleans

    def mean_before(self, values: Floats, prior: float) -> Floats:
        """For each period, the mean over earlier ones and 200 imaginary cells at `prior`.

        Early residuals are of poor forecasts, so a period's weight is its number.
        """
        weight = np.arange(1.0, len(values) + 1)
        sums, cells = (
            np.r_[0, (weight * x.sum(axis=1)).cumsum()[:-1]] / weight
            for x in (values * self.ordinary, self.ordinary)
        )
        return ((sums + 200 * prior) / (cells + 200))[:, None]

    def excess_spread(self, values: Floats) -> Floats:
        """How much wider than standard normal such values have been. Their tails do not count."""
        return np.sqrt(np.maximum(self.mean_before(np.minimum(values**2, 9), 1) / 0.995, 1))


def judge(
    data: Observations, forecast: Forecast, adjacency: sparse.csr_array, since: int, rule: AlarmRule
) -> Verdicts:
    present = data.least >= 0
    taught = np.cumsum(present & (data.learn > 0), axis=0, dtype=np.int32)
    forecastable = np.vstack([np.zeros_like(present[:1]), taught[:-1] >= _LEAST_COUNTS])
    known = forecastable & present & (data.least == data.most)
    scores = np.zeros(known.shape)
    for rows in _batches(0, known.shape):
        plain = normal_scores(
            data.least[rows].clip(0), forecast.mean[rows], forecast.variance[rows]
        )
        scores[rows] = _tempered(plain, forecast.freedom[rows]) * known[rows]
    past = _Past(scores, known & (data.learn > 0))

    # What the neighbours' residuals have told of an area's in the past is expected of it now.
    degree = np.sqrt(np.maximum(known @ adjacency, 1))
    # An outbreak next door is no reason to expect one here.
    usual = scores.clip(-2, 2) * (np.abs(scores) < 3)
    around = usual @ adjacency / degree
    spread = past.mean_before(around**2, 1)
    weight = np.maximum(past.mean_before(usual * around, 0), 0) / spread
    expected, scale = weight * around, np.sqrt(np.maximum(1 - weight**2 * spread, 0.3))
    squares = _squares((scores - expected) / scale, scores, data.least == 0) * known
    # Outbreaks inflate a variance, but hardly move the bulk of the scores, which sets their scale.
    lately = _unrest(squares, known, bulk := past.mean_before(squares, 1))
    scale = scale * np.sqrt(lately * np.minimum(bulk + _SLACK, np.maximum(bulk, 1)))
    past = _Past((scores - expected) / scale * known, past.ordinary)
    del scores, usual, around

    pools = _POOLS if adjacency.nnz else _POOLS[_POOLS[:, 1] == 0]
    signs = {"up": (1,), "down": (-1,), "both": (1, -1)}[rule.direction]
    grid, log_p = _null_distribution(len(pools))
    threshold = np.interp(-np.log(rule.alarm_rate / len(signs)), -log_p, grid)
    shown = forecastable & (data.least == data.most)
    score, limits = np.full(known[since:].shape, -np.inf), {}
    for sign in signs:
        own, needed = _pooled(past, sign, pools, adjacency, degree, threshold)
        np.maximum(score, own[since:], out=score)
        limits[sign] = _limit(sign * needed * scale + expected, sign, forecast, since)

    mean, variance = forecast.mean[since:], forecast.variance[since:]
    baseline = mean * np.exp((expected[since:] * np.sqrt(variance) / mean).clip(-1, 1))
    unwatched = np.full(mean.shape, np.nan)
    upper = np.maximum(limits[1], rule.min_cases - 1) if 1 in limits else unwatched
    lower = np.where(baseline >= rule.min_cases, limits[-1], 0) if -1 in limits else unwatched
    p_value = np.minimum(len(signs) * np.exp(np.interp(score, grid, log_p)), 1)
    return Verdicts(
        np.where(present & (data.least == data.most), data.least, np.nan)[since:].T,
        *(
            np.where((shown & (data.offset > -40))[since:], x, np.nan).T
            for x in (baseline, variance, upper, lower)
        ),
        *(np.where(known[since:], x, np.nan).T for x in (score, p_value)),
    )


def _squares(adjusted: Floats, scores: Floats, is_zero: Booleans) -> Floats:
    """Squares that are cut off at 4, and scaled to a mean of 1 if the forecasts are right.

    A count of zero stands for the whole lower tail, so it has that tail's mean square.
    """
    tail = np.linspace(-6, 6, 241)
    mass = np.exp(-(tail**2) / 2)
    below = (mass * np.minimum(tail**2, 4)).cumsum() / mass.cumsum()
    squares, middle = np.minimum(adjusted**2, 4), ndtri(mass.cumsum() / mass.sum() / 2)
    squares[is_zero] = np.interp(scores[is_zero], middle, below)
    return squares / below[-1]


def _unrest(squares: Floats, known: Booleans, usual: Floats) -> Floats:
    """How much more than usual the other areas are scattered lately, as in an influenza season."""
    sums, cells = squares.sum(axis=1, keepdims=True), known.sum(axis=1, keepdims=True).astype(float)
    for period in range(1, len(sums)):
        sums[period] += _FADING * sums[period - 1]
        cells[period] += _FADING * cells[period - 1]
    return np.maximum(((sums - squares) / usual + _CALM) / (cells - known + _CALM), 1)


def _pooled(
    past: _Past,
    sign: int,
    pools: Floats,
    adjacency: sparse.csr_array,
    degree: Floats,
    threshold: float,
) -> tuple[Floats, Floats]:
    """Each cell's score, and the value of its own at which that would reach the `threshold`."""
    own = sign * past.scores
    support = own.clip(-_MOST_SUPPORT, _MOST_SUPPORT)
    around = support @ adjacency / degree if adjacency.nnz else support
    best, needed = np.full(own.shape, -np.inf), np.full(own.shape, threshold)
    for length, weight, handicap in pools:
        each = support + weight * around if weight else support
        others = weight * around
        for lag in range(1, int(length)):
            others[lag:] += each[:-lag]
        scale = np.sqrt(length * (1 + weight**2))
        scale = scale * past.excess_spread((own + others) / scale)
        np.maximum(best, (own + others) / scale - handicap, out=best)
        np.minimum(
            needed, np.maximum((threshold + handicap) * scale - others, _LEAST_OWN), out=needed
        )
    return np.where(own >= _LEAST_OWN, np.maximum(own, best), own), needed


def _limit(needed: Floats, sign: int, forecast: Forecast, since: int) -> Floats:
    """The last count that does not alarm."""
    limits = []
    for rows in _batches(since, needed.shape):
        freedom = forecast.freedom[rows]
        plain = np.sign(needed[rows]) * np.sqrt(
            freedom * np.expm1(np.minimum(needed[rows] ** 2 / (freedom - 0.5), 20))
        )
        flat = (x.ravel() for x in (plain, forecast.mean[rows], forecast.variance[rows]))
        limits.append(least_count(*flat).reshape(plain.shape) - (sign > 0))
    return np.concatenate(limits)


def _tempered(scores: Floats, freedom: Floats) -> Floats:
    """The variance is an estimate, so these are taken as Student's t (Wallace, 1959)."""
    return np.sign(scores) * np.sqrt((freedom - 0.5) * np.log1p(scores**2 / freedom))


@functools.cache
def _null_distribution(n_pools: int) -> tuple[Floats, Floats]:
    """Scores, and the log probability of each or more, if all cells are standard normal.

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


def _batches(first: int, shape: tuple[int, ...]) -> list[slice]:
    size = max(_BATCH // shape[1], 1)
    return [slice(start, start + size) for start in range(first, shape[0], size)]

"""The fitted model's verdict on the episodes that the analyst has asked about."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import expit, logsumexp

from offtrend.core.types import Booleans, Floats
from offtrend.kernels.areas import Weighed
from offtrend.models.joint.counts import Curves
from offtrend.models.joint.fit import Fit

# The number of quadrature points for each area's volatility.
_POINTS = 11


@dataclass(frozen=True)
class Posterior:
    """The posterior probabilities of the episodes of interest, by area, episode and cell.

    `log_odds` are each area's log odds of having an episode of interest. `chances` is areas ×
    episodes, with the probability of each such episode. `cover` is the probability that one covers
    a cell, as 2 × areas × periods with the falls first. `unwanted` marks the cells that are likely
    to be in an episode that is not of interest.

    `curves` are the approximate likelihoods that were used. `own_terms` and `drift` are the
    estimates that go with these episodes. They may differ from the fit's, since an area with two
    explanations may have had the other one in the last round.
    """

    log_odds: Floats
    chances: sparse.coo_array
    cover: Floats
    curves: Curves
    unwanted: Booleans
    own_terms: Floats
    drift: Floats

    @classmethod
    def of(cls, fit: Fit, direction: str, least_size: float) -> Self:
        """Weigh the areas once more, on a finer grid, and sum up the episodes of interest.

        Those go in this `direction` and have an absolute log ratio of at least `least_size`. Other
        episodes stay in the model, so that they do not distort the baseline.
        """
        rates, shared, grid = fit.rates, fit.sharing.odds, fit.grid(_POINTS)
        wanted = fit.catalogue.of_interest(direction, least_size)
        curves = fit.linearise() if wanted.all() else _at_the_limit(fit, direction, least_size)
        every = fit.weigh(curves, grid, rates.odds, shared)
        factors = rates.bayes_factors(every.chances, shared).tocoo()
        none = _evidence(fit.weigh(curves, grid, rates.outlier_odds, fit.no_shared_odds))
        gain = _log_expm1(_evidence(every) - none)
        log_odds = gain + _for_cohorts(fit, every, factors)
        if not wanted.all():
            odds = np.where(wanted, rates.outlier_odds, rates.odds)
            rest = fit.weigh(curves, grid, odds, sparse.csr_array(shared * ~wanted.ravel()))
            other = log_odds + np.minimum(_log_expm1(_evidence(rest) - none) - gain, 0)
            log_odds = other + _log_expm1(log_odds - other) - np.logaddexp(0, other)

        (area, episode), n_areas = factors.coords, len(log_odds)
        chances = every.chances.data - factors.data * rates.outlier_odds.take(episode)
        kept = wanted.take(episode) & (chances > 0)
        total, own = (
            np.bincount(area, x * kept, n_areas)
            for x in (chances, rates.without_own(fit.catalogue, factors))
        )
        log_odds += np.log1p(-own / total.clip(1e-300))
        # The three layers are falls, rises, and the episodes that are not of interest.
        rows = area + n_areas * np.where(kept, fit.catalogue.is_rise(episode), 2)
        cover = fit.catalogue.total(rows, episode, chances, 3 * n_areas).reshape(3, n_areas, -1)
        return cls(
            log_odds,
            sparse.coo_array((chances[kept], (area[kept], episode[kept])), factors.shape),
            cover[:2].clip(0, expit(log_odds)[:, None]),
            curves,
            cover[2] > 0.5,
            every.moments[:, 0] @ fit.own.basis,
            every.drift,
        )


def _at_the_limit(fit: Fit, direction: str, least_size: float) -> Curves:
    """Return curves whose reference includes each departure, as far as it is not of interest.

    A curve is most exact at its reference, and here that should be the limit that an episode has to
    pass.
    """
    low = -np.inf if direction == "up" else -least_size
    high = np.inf if direction == "down" else least_size
    weighed = fit.weigh(fit.linearise(), fit.grid(1), fit.rates.odds, fit.sharing.odds)
    return fit.linearise(weighed.departure.clip(low, high))


def _for_cohorts(fit: Fit, every: Weighed, factors: sparse.coo_array) -> Floats:
    """Return the correction to each area's log odds for the dependence of a cohort's episodes.

    They were weighed as if independent, which overstates the odds of having at least one.
    """
    change = np.zeros(len(fit.known))
    for cohort in fit.sharing.cohorts:
        part = factors.multiply(cohort.odds).sum(axis=1) / every.chances.sum(axis=1).clip(1e-9)
        ratio = _log_expm1(cohort.together) - _log_expm1(cohort.independent)
        change += np.log1p(part.clip(0, 1 - 1e-9) * np.expm1(ratio.clip(max=0)))
    return change


def _evidence(weighed: Weighed) -> Floats:
    """Return each area's log marginal likelihood, summed over its volatilities."""
    return logsumexp(weighed.log_weight, axis=1)


def _log_expm1(log_ratio: Floats) -> Floats:
    """Return log(exp(x) - 1), allowing for rounding having left x just below zero."""
    log_ratio = np.maximum(log_ratio, 1e-9)
    return log_ratio + np.log(-np.expm1(-log_ratio))

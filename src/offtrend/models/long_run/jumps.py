"""Keep a brief spike from passing for a slope, and a lasting step from passing for a spike.

The cells of a spike that the joint model has found are left out. Beyond those, each area may have
one jump: a spike that is too weak to be sure of, or a lasting step. Its slope's likelihood is
averaged over those.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logit, logsumexp, softmax

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import KINDS
from offtrend.models.joint.fit import Fit
from offtrend.models.long_run.regression import Solution
from offtrend.models.shrinkage.likelihoods import NormalLikelihoods
from offtrend.models.shrinkage.mixture import Mixture

# A doubtful spike lasts at most this many periods. A jump's log ratio is normal with this SD.
LONGEST_SPIKE = 3
_SIZE_SD = 0.7
# The shares of the areas that may have one, which are equally likely before the data are seen.
_SHARES = np.geomspace(0.001, 0.5, 16)
# The most numbers in one array, which bounds the memory that a long series takes.
_BATCH = 2_000_000


class Windows(NamedTuple):
    """A group of jumps, each from period `first` to just before `stop`, with the prior `chance`."""

    first: Integers
    stop: Integers
    chance: float
    lasting: bool


def found_spikes(fit: Fit) -> Booleans:
    """Return the cells that are more likely than not in a spike, whatever is of interest."""
    catalogue, chances = fit.catalogue, fit.weighed.chances.tocoo()
    is_spike = catalogue.kind == KINDS.index("spike")
    is_spike &= _may_be_spike(catalogue.first, catalogue.last + 1, catalogue.n_periods)
    (area, episode), shape = chances.coords, fit.counts.usable.shape
    in_spike = chances.data * is_spike[catalogue.shape_of(episode)]
    return catalogue.total(area, episode, in_spike, shape[0]).reshape(shape) > 0.5


def slope_likelihoods(
    solution: Solution, freedom: Floats, has_spike: Booleans
) -> NormalLikelihoods:
    """Return each area's likelihood of its slope, over having no jump, a spike or a lasting step.

    With no jump it is Student's t on `freedom` degrees, which is a mixture of normal curves. The
    areas that `has_spike` marks have had one left out, and help to show how common spikes are.
    """
    spikes, steps = (
        _spike_windows(solution.weight.shape[1]),
        _step_windows(solution.weight.shape[1]),
    )
    size = max(_BATCH // ((LONGEST_SPIKE + 1) * solution.basis.size), 1)
    batches = [slice(start, start + size) for start in range(0, len(freedom), size)]
    log_factor, estimate, variance = np.concatenate(
        [with_a_jump(solution.select(x), freedom[x], spikes + steps) for x in batches], axis=2
    )
    by_spike, by_step = log_factor[: len(spikes)], log_factor[len(spikes) :]
    by_spike += _log_odds(logsumexp(by_spike[:, ~has_spike], axis=0), int(has_spike.sum()))
    by_step += _log_odds(by_step.ravel(), 0)

    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    scales = np.exp(np.outer(nodes, np.sqrt(2 / freedom)))
    return NormalLikelihoods(
        np.vstack([np.log(weights / weights.sum())[:, None] + 0 * scales, log_factor]),
        np.vstack([solution.slope + 0 * scales, estimate]),
        np.vstack([solution.slope_variance * scales, variance]),
    )


def with_a_jump(solution: Solution, freedom: Floats, groups: list[Windows]) -> Floats:
    """Return the log Bayes factor of a jump, and the slope's estimate and variance given one.

    The result is 3 × groups × areas. The jumps of a group tilt the line in much the same way, so
    one normal curve stands for them all.
    """
    weight, freedom, merged = solution.weight, freedom[:, None], []
    weights, scores, overlaps, lines = (
        np.insert(values.cumsum(axis=1), 0, 0, axis=1)
        for values in (
            weight,
            weight * solution.residual,
            weight[..., None] * solution.basis.T,
            solution.basis[:1] / (solution.basis[0] ** 2).sum(),
        )
    )
    for first, stop, chance, lasting in groups:
        overlap = overlaps[:, stop] - overlaps[:, first]
        # This is how far each coefficient would be moved by a jump of size 1.
        leverage = overlap @ solution.covariance
        information = (
            weights[:, stop] - weights[:, first] - np.einsum("awk,awk->aw", leverage, overlap)
        )
        size_variance = 1 / (information.clip(0) + _SIZE_SD**-2)
        size = size_variance * (scores[:, stop] - scores[:, first])
        # What a jump explains is not noise, so the noise is smaller with one.
        noise_left = (1 - size**2 / size_variance / freedom).clip(0.1)
        log_factor = (np.log(size_variance / _SIZE_SD**2) - freedom * np.log(noise_left)) / 2
        # A lasting step's own straight line stays in the slope, and a spike's does not.
        tilt = leverage[..., 0] - lasting * (lines[:, stop] - lines[:, first])
        estimate = solution.slope[:, None] - tilt * size
        variance = noise_left * (solution.slope_variance[:, None] + tilt**2 * size_variance)

        top = log_factor.max(axis=1)
        shares = np.exp(log_factor - top[:, None])
        total = shares.sum(axis=1)
        within = Mixture(shares / total[:, None], estimate, variance)
        merged.append([top + np.log(total * chance), within.mean, within.variance])
    return np.swapaxes(merged, 0, 1)


def _log_odds(log_factors: Floats, certain: int) -> float:
    """Return the log odds that an area has a kind of jump, from each area's evidence of one.

    `certain` is the number of further areas that are known to have one.
    """
    with_one = np.log(_SHARES)[:, None] + log_factors
    support = np.logaddexp(np.log1p(-_SHARES)[:, None], with_one).sum(axis=1)
    return float(logit(softmax(support + certain * np.log(_SHARES)) @ _SHARES))


def _spike_windows(n_periods: int) -> list[Windows]:
    """Return the doubtful spikes of the early, middle and late third of the series."""
    first, extra = np.indices((n_periods, min(LONGEST_SPIKE, n_periods // 2))).reshape(2, -1)
    stop = first + 1 + extra
    kept = (stop <= n_periods) & _may_be_spike(first, stop, n_periods)
    third = 3 * (first + stop) // (2 * n_periods)
    groups = (kept & (third == place) for place in range(3))
    return [Windows(first[own], stop[own], 1 / kept.sum(), False) for own in groups]


def _step_windows(n_periods: int) -> list[Windows]:
    """Return the lasting steps as one group, or no group if the series is too short for any."""
    brief = _longest_at_an_end(n_periods)
    first = np.arange(brief + 1, n_periods - brief)
    return [Windows(first, 0 * first + n_periods, 1 / len(first), True)] if len(first) else []


def _longest_at_an_end(n_periods: int) -> int:
    return min(LONGEST_SPIKE, n_periods // 3)


def _may_be_spike(first: Integers, stop: Integers, n_periods: int) -> Booleans:
    """Say which runs may be spikes. A long one at either end of the series is a lasting step."""
    at_an_end = (first == 0) | (stop == n_periods)
    return ~at_an_end | (stop - first <= _longest_at_an_end(n_periods))

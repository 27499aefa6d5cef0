"""Keep a brief spike from passing for a slope.

The cells of a spike that the joint model has found are left out. Beyond those, each area may have
one more that is too weak to be sure of, and its slope's likelihood is averaged over that.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.models.joint.catalogue import KINDS
from offtrend.models.joint.fit import Fit
from offtrend.models.long_run.regression import Solution
from offtrend.models.shrinkage.likelihoods import NormalLikelihoods

# A doubtful spike lasts at most this many periods, and its log ratio is normal with this SD.
LONGEST_SPIKE = 3
_SIZE_SD = 0.7
# The shares of the areas that may have one, which are equally likely before the data are seen.
_SHARES = np.geomspace(0.001, 0.5, 16)
# The most numbers in one array, which bounds the memory that a long series takes.
_BATCH = 2_000_000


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
    """Return each area's likelihood of its slope, over having no further spike and having one.

    With none it is Student's t on `freedom` degrees, which is a mixture of normal curves. The
    areas that `has_spike` marks have had one left out, and help to show how common spikes are.
    """
    size = max(_BATCH // (LONGEST_SPIKE * solution.basis.size), 1)
    batches = [slice(start, start + size) for start in range(0, len(freedom), size)]
    log_factor, estimate, variance = np.concatenate(
        [_with_a_spike(solution.select(areas), freedom[areas]) for areas in batches], axis=2
    )
    evidence = np.log(_SHARES)[:, None] + logsumexp(log_factor, axis=0)
    support = np.logaddexp(np.log1p(-_SHARES)[:, None], evidence)[:, ~has_spike].sum(axis=1)
    share = softmax(support + has_spike.sum() * np.log(_SHARES)) @ _SHARES

    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    scales = np.exp(np.outer(nodes, np.sqrt(2 / freedom)))
    without = np.log((1 - share) * weights / weights.sum())[:, None] + np.zeros(scales.shape)
    return NormalLikelihoods(
        np.vstack([without, np.log(share) + log_factor]),
        np.vstack([np.broadcast_to(solution.slope, scales.shape), estimate]),
        np.vstack([solution.slope_variance * scales, variance]),
    )


def _with_a_spike(solution: Solution, freedom: Floats) -> Floats:
    """Return the log Bayes factor of a spike, and the slope's estimate and variance given one.

    The result is 3 × thirds × areas, for spikes in the early, middle and late third of the series.
    Spikes in one third tilt the line in the same way, so one normal curve can stand for them all.
    """
    weight, n_periods = solution.weight, solution.weight.shape[1]
    first, stop = _windows(n_periods)

    def window_sums(values: Floats) -> Floats:
        before = np.zeros((len(values), n_periods + 1, *values.shape[2:]))
        np.cumsum(values, axis=1, out=before[:, 1:])
        return before[:, stop] - before[:, first]

    overlap = window_sums(weight[..., None] * solution.basis.T)
    # This is how far each coefficient would be moved by a spike of size 1.
    leverage = overlap @ solution.covariance
    information = window_sums(weight) - np.einsum("awk,awk->aw", leverage, overlap)
    size_variance = 1 / (information.clip(0) + _SIZE_SD**-2)
    size = size_variance * window_sums(weight * solution.residual)
    # What a spike explains is not noise, so the noise is smaller with one.
    noise_left = (1 - size**2 / size_variance / freedom[:, None]).clip(0.1)
    log_factor = (np.log(size_variance / _SIZE_SD**2) - freedom[:, None] * np.log(noise_left)) / 2
    estimate = solution.slope[:, None] - leverage[..., 0] * size
    variance = noise_left * (
        solution.slope_variance[:, None] + leverage[..., 0] ** 2 * size_variance
    )

    third, merged = 3 * (first + stop) // (2 * n_periods), []
    for own in (third == place for place in np.unique(third)):
        top = log_factor[:, own].max(axis=1)
        shares = np.exp(log_factor[:, own] - top[:, None])
        total = shares.sum(axis=1)
        mean = (shares * estimate[:, own]).sum(axis=1) / total
        spread = (shares * (variance[:, own] + (estimate[:, own] - mean[:, None]) ** 2)).sum(axis=1)
        merged.append([top + np.log(total / len(first)), mean, spread / total])
    return np.swapaxes(merged, 0, 1)


def _windows(n_periods: int) -> tuple[Integers, Integers]:
    """Return the first period of each doubtful spike, and the period after its last."""
    first, extra = np.indices((n_periods, min(LONGEST_SPIKE, n_periods // 2))).reshape(2, -1)
    stop = first + 1 + extra
    kept = (stop <= n_periods) & _may_be_spike(first, stop, n_periods)
    return first[kept], stop[kept]


def _may_be_spike(first: Integers, stop: Integers, n_periods: int) -> Booleans:
    """Say which runs may be spikes. A long one at either end of the series is a lasting step."""
    at_an_end = (first == 0) | (stop == n_periods)
    return ~at_an_end | (stop - first <= min(LONGEST_SPIKE, n_periods // 3))

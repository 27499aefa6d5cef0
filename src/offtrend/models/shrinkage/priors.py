"""Define families of mixture priors, and average over a family as the areas' data support it.

A prior is a set of weights on fixed components, as in Stephens (2017). Rather than fit the weights,
we list a few thousand candidate priors and weigh each by its posterior probability. That carries
the prior's uncertainty into every area's interval, which matters in a small or sparse table.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import softmax

from offtrend.core.types import Floats

# The SDs of the components that are centred on zero, for quantities that are log ratios.
_SDS = 0.006 * 1.7 ** np.arange(13)
# The bulk of the areas has a lognormal mixture of those. These are its medians, and its log SDs,
# which give tails like those of a normal, of Student's t(4), and of a Cauchy distribution.
_MEDIAN_SDS = np.geomspace(0.008, 2.5, 22)
_LOG_SDS = (0.25, 0.45, 0.9)
# A minority of the areas may stand apart from the bulk, by about one of these distances.
_DISTANCES = 0.25 * 1.45 ** np.arange(7)
_RELATIVE_WIDTH = 0.2
_MINORITY_SHARES = np.geomspace(0.005, 0.35, 6)
_SHARES_ABOVE = (0.05, 0.5, 0.95)
# No component is ruled out, so that one area unlike all the others is still believed.
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class Family:
    """A set of candidate priors, each of which is a mixture of the same components.

    `weights` is candidates × components, and each row sums to 1. `log_hyperprior` is each
    candidate's log prior probability, up to a constant.
    """

    weights: Floats
    log_hyperprior: Floats

    def averaged(self, log_likelihood: Floats) -> Floats:
        """Return each area's prior weights, averaged over the candidates that the others support.

        `log_likelihood` is areas × components. An area's own likelihood times its row of the
        result is its exact posterior in the hierarchical model.
        """
        relative = np.exp((log_likelihood - log_likelihood.max(axis=1, keepdims=True)).clip(-40))
        # Single precision, and a few areas at a time, make this several times as fast.
        weights, log_support = self.weights.T.astype(np.float32), self.log_hyperprior.copy()
        for areas in np.array_split(relative.astype(np.float32), len(relative) // 32 + 1):
            marginal = areas @ weights
            log_support += np.log(marginal, out=marginal).sum(axis=0)
        support = softmax(log_support)
        likely = self.weights[kept := support > 1e-6]
        averaged = (support[kept] / (relative @ likely.T)) @ likely
        return averaged / averaged.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class NormalMixtures:
    """A `family` of priors whose components are normal, with these `means` and `variances`."""

    means: Floats
    variances: Floats
    family: Family


def normal_weights(points: Floats, means: Floats, sds: tuple[float, ...]) -> Floats:
    """Return normal weights on evenly spaced `points`, in a row for each SD and each mean."""
    standard = (points - means[:, None]) / np.array(sds)[:, None, None]
    weights = softmax(-(standard**2) / 2, axis=2).reshape(-1, len(points))
    return weights + _LEAST_WEIGHT


@cache
def one_population(usual_sd: float) -> NormalMixtures:
    """Return the priors that are symmetric about zero, with any scale and light or heavy tails.

    The median SD has a half-Cauchy hyperprior whose scale is `usual_sd`.
    """
    weights = normal_weights(np.log(_SDS), np.log(_MEDIAN_SDS), _LOG_SDS)
    log_hyperprior = np.log(_MEDIAN_SDS / (usual_sd**2 + _MEDIAN_SDS**2))
    family = Family(weights, np.tile(log_hyperprior, len(_LOG_SDS)))
    return NormalMixtures(np.zeros(len(_SDS)), _SDS**2, family)


@cache
def bulk_and_minority(usual_sd: float) -> NormalMixtures:
    """Return the priors of `one_population`, each alone and with a minority that stands apart."""
    bulk, logs = one_population(usual_sd), np.log(_DISTANCES)
    alike, varied = (
        normal_weights(logs, logs[1:-1], (0.2,)),
        normal_weights(logs, logs[2:3], (0.7,)),
    )
    distances = np.vstack([alike, varied])
    # The minority's distances are as likely to vary as to be alike.
    by_distance = np.append(np.full(len(alike), 0.5 / len(alike)), 0.5)
    minorities = [(np.full(2 * len(logs), _LEAST_WEIGHT), 1.0)]
    minorities += [
        (share * np.outer([1 - above, above], row).ravel(), chance / len(_MINORITY_SHARES) / 3)
        for share in _MINORITY_SHARES
        for above in _SHARES_ABOVE
        for row, chance in zip(distances, by_distance, strict=True)
    ]
    weights = [
        np.hstack(
            [(1 - row.sum()) * bulk.family.weights, np.tile(row, (len(bulk.family.weights), 1))]
        )
        for row, _ in minorities
    ]
    log_hyperprior = [bulk.family.log_hyperprior + np.log(chance) for _, chance in minorities]
    means = np.concatenate([bulk.means, -_DISTANCES, _DISTANCES])
    variances = np.concatenate([bulk.variances, np.tile(_RELATIVE_WIDTH * _DISTANCES, 2) ** 2])
    return NormalMixtures(
        means, variances, Family(np.vstack(weights), np.concatenate(log_hyperprior))
    )

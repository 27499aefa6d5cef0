"""Describe what each area's own data say of its value, and update normal priors with that."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from offtrend.core.types import Floats

_NEWTON_STEPS = 6


class Update(NamedTuple):
    """The log evidence for each normal prior, and the mean and variance of its posterior."""

    log_evidence: Floats
    mean: Floats
    variance: Floats


class Likelihood(Protocol):
    """The likelihood of one value for each area, in any form that can update a normal prior."""

    def update(self, mean: Floats, variance: Floats) -> Update:
        """Update normal priors, whose `mean` and `variance` are areas × priors."""


@dataclass(frozen=True)
class PoissonLikelihood:
    """The Poisson likelihood of each area's log ratio of its mean `cases` to `expected`."""

    cases: Floats
    expected: Floats

    def update(self, mean: Floats, variance: Floats) -> Update:
        """Update normal priors by Laplace's approximation, with the mean corrected for skew."""
        cases, expected = self.cases[:, None], self.expected[:, None]
        own = np.log((cases + 0.5) / expected.clip(1e-300))
        # From a start above the mode, Newton's method cannot overshoot on this density.
        # Each of these bounds is close to the mode in some case: the prior's or the data's.
        by_prior = np.minimum(mean + cases * variance, np.maximum(own, mean))
        mode = np.minimum(by_prior, own + np.log1p((mean - own).clip(0) / variance / (cases + 0.5)))
        for _ in range(_NEWTON_STEPS):
            fitted = expected * np.exp(mode)
            precision = fitted + 1 / variance
            mode = mode + (cases - fitted - (mode - mean) / variance) / precision
        log_evidence = cases * (mode - own) - expected * np.exp(mode) + cases
        log_evidence -= ((mode - mean) ** 2 / variance + np.log(variance * precision)) / 2
        return Update(log_evidence, mode - fitted / (2 * precision**2), 1 / precision)


@dataclass(frozen=True)
class NormalLikelihoods:
    """A likelihood for each area that is a weighted sum of normal curves, as curves × areas."""

    log_weight: Floats
    estimate: Floats
    variance: Floats

    def update(self, mean: Floats, variance: Floats) -> Update:
        """Return each normal prior's exact evidence, and its posterior's mean and variance."""
        total = self.variance[..., None] + variance
        distance = self.estimate[..., None] - mean
        score = distance / total
        log_evidence = self.log_weight[..., None] - score * distance / 2
        top = log_evidence.max(axis=0)
        shares = np.exp((log_evidence - top).clip(-50)) / np.sqrt(total)
        evidence = shares.sum(axis=0)
        shares /= evidence
        mean_score = (shares * score).sum(axis=0)
        within = (shares * self.variance[..., None] / total).sum(axis=0)
        between = (shares * (score - mean_score) ** 2).sum(axis=0)
        return Update(
            top + np.log(evidence),
            mean + variance * mean_score,
            variance * within + variance**2 * between,
        )

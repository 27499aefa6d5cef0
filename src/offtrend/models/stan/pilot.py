"""Quick Gaussian approximations, by which the Stan programs centre and scale their parameters.

Nothing here can change a posterior. A poor approximation only slows the sampler.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from offtrend.core.types import Floats


def separable_rate(counts: Floats, expected: Floats) -> Floats:
    """The fit of area effect × period effect to each cell, kept away from zero."""
    overall = counts.sum() / expected.sum()
    period = np.ones(counts.shape[1])
    for _ in range(10):
        area = (counts.sum(axis=1) + 0.5) / (expected @ period + 0.5 / overall)
        period = (counts.sum(axis=0) + 0.5) / (area @ expected + 0.5)
    return np.outer(area, period)


def linearise(counts: Floats, expected: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """An estimate of each log rate and its precision, standing in for the Poisson likelihood.

    The Gaussian has the Poisson's slope at `rate`, and peaks close to where the Poisson does.
    """
    fitted = expected * rate + 0.5
    step = np.log((counts + 0.5) / fitted)
    return np.log(rate) + step, np.where(expected > 0, fitted * exprel(step), 0)


def scale_guess(sd: float, noise_variance: float, size: int) -> Floats:
    """The guess that `scale_from` takes for an SD seen through `size` noisy values."""
    variance_error = (sd**2 + noise_variance) * np.sqrt(2 / size)
    return np.array([sd, variance_error / (2 * sd + np.sqrt(variance_error))])


def excess_variance(residual: Floats, precision: Floats, axis: int | None = None) -> Floats:
    """A moment estimate of the variance that residuals have beyond their sampling noise."""
    surplus = (precision * residual**2 - (precision > 0)).sum(axis=axis)
    return np.maximum(surplus, 0) / np.maximum(precision.sum(axis=axis), 1e-12)


@dataclass(frozen=True)
class Walks:
    """Random walks in bases that make both the prior and the approximate likelihood diagonal.

    Each array's first axis is the series. A walk is `basis` times coefficients that are
    independent a priori, with the step variance. `score` and `precision` give the likelihood of
    the coefficients once the series' level is integrated out.
    """

    basis: Floats
    score: Floats
    precision: Floats

    def log_evidence(self, variance: float) -> Floats:
        """Each series' approximate log likelihood for a step variance."""
        inflation = 1 + variance * self.precision
        return 0.5 * (variance * self.score**2 / inflation - np.log(inflation)).sum(axis=1)

    def mean(self, variance: Floats) -> Floats:
        """Each walk's approximate posterior mean, given its step variance."""
        coefficients = self.score / (self.precision + 1 / variance[:, None])
        return np.einsum("stk,sk->st", self.basis, coefficients)


def walk_root(n_periods: int) -> Floats:
    """The cosine basis, scaled to turn standard normals into a random walk that sums to zero."""
    frequency = np.pi * np.arange(1, n_periods) / n_periods
    cosines = np.sqrt(2 / n_periods) * np.cos(np.outer(np.arange(n_periods) + 0.5, frequency))
    return cosines / (2 * np.sin(frequency / 2))


def diagonalise_walks(estimate: Floats, precision: Floats) -> Walks:
    """Find the bases for series × periods of estimates. Every series needs some precision."""
    prior_root = walk_root(estimate.shape[1])
    weights = precision / precision.sum(axis=1, keepdims=True)
    centred = prior_root - (weights @ prior_root)[:, None, :]
    information, rotation = np.linalg.eigh(centred.mT @ (precision[:, :, None] * centred))
    score = np.einsum("st,stk->sk", precision * estimate, centred @ rotation)
    return Walks(prior_root @ rotation, score, np.maximum(information, 0))

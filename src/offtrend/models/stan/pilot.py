"""Make quick Gaussian approximations, by which the Stan programs centre and scale parameters.

Nothing here can change a posterior. A poor approximation only slows the sampler.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from offtrend.core.types import Floats


def separable_rate(counts: Floats, expected: Floats) -> Floats:
    """Return each cell's rate, fitted as area effect × period effect and kept away from zero."""
    overall = counts.sum() / expected.sum()
    period = np.ones(counts.shape[1])
    for _ in range(10):
        area = (counts.sum(axis=1) + 0.5) / (expected @ period + 0.5 / overall)
        period = (counts.sum(axis=0) + 0.5) / (area @ expected + 0.5)
    return np.outer(area, period)


def linearise(counts: Floats, expected: Floats, rate: Floats) -> tuple[Floats, Floats]:
    """Return a Gaussian stand-in for each Poisson likelihood: a log rate and its precision.

    The Gaussian has the Poisson's slope at `rate`, and peaks close to where the Poisson does.
    """
    fitted = expected * rate + 0.5
    step = np.log((counts + 0.5) / fitted)
    return np.log(rate) + step, np.where(expected > 0, fitted * exprel(step), 0)


def scale_guess(sd: float, noise_variance: float, size: int) -> Floats:
    """Return an SD and its rough standard error, as the Stan function `scale_from` takes them.

    The SD is taken to be estimated from `size` values, each with noise of `noise_variance`.
    """
    variance_error = (sd**2 + noise_variance) * np.sqrt(2 / size)
    return np.array([sd, variance_error / (2 * sd + np.sqrt(variance_error))])


def excess_variance(residual: Floats, precision: Floats, axis: int | None = None) -> Floats:
    """Return a moment estimate of the variance that residuals have beyond their sampling noise."""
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
        """Return each series' approximate log marginal likelihood, given a step variance."""
        inflation = 1 + variance * self.precision
        return 0.5 * (variance * self.score**2 / inflation - np.log(inflation)).sum(axis=1)

    def mean(self, variance: Floats) -> Floats:
        """Return each walk's approximate posterior mean, given its step variance."""
        coefficients = self.score / (self.precision + 1 / variance[:, None])
        return np.einsum("stk,sk->st", self.basis, coefficients)


def walk_root(n_periods: int) -> Floats:
    """Return the cosine basis that turns standard normals into a random walk summing to zero."""
    frequency = np.pi * np.arange(1, n_periods) / n_periods
    cosines = np.sqrt(2 / n_periods) * np.cos(np.outer(np.arange(n_periods) + 0.5, frequency))
    return cosines / (2 * np.sin(frequency / 2))


def diagonalise_walks(estimate: Floats, precision: Floats) -> Walks:
    """Return a random walk for each series, in the basis that makes its posterior diagonal.

    `estimate` and `precision` are series × periods. Every series needs some positive precision.
    """
    prior_root = walk_root(estimate.shape[1])
    weights = precision / precision.sum(axis=1, keepdims=True)
    centred = prior_root - (weights @ prior_root)[:, None, :]
    information, rotation = np.linalg.eigh(centred.mT @ (precision[:, :, None] * centred))
    score = np.einsum("st,stk->sk", precision * estimate, centred @ rotation)
    return Walks(prior_root @ rotation, score, np.maximum(information, 0))

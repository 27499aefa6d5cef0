"""Estimate each cell's smoothed mean count, and its uncertainty.

The uncertainty is that of the area's level, drift, episodes and noise, and of the common trend.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import solveh_banded

from offtrend.core.types import Floats
from offtrend.models.joint.background import Background
from offtrend.models.joint.counts import Curves
from offtrend.models.joint.fit import Fit


@dataclass(frozen=True)
class Fitted:
    """The smoothed log rate of each cell, with its uncertainty.

    `variance` is the posterior variance of `log_rate`. `curves` are the normal approximations to
    the counts' likelihoods at that rate.
    """

    log_rate: Floats
    variance: Floats
    curves: Curves

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Move each cell from its area's path towards its count, as far as its noise allows."""
        counts, volatility = fit.counts, fit.volatility.mean[:, None]
        path = fit.ordinary + counts.within_reach(fit.ordinary, fit.weighed.departure)
        curves = counts.linearise(path)
        background = fit.background(curves)
        scatter = np.log1p(fit.variances.overdispersion / np.maximum(curves.precision, 0.1))
        own = volatility * (fit.variances.noise + scatter) + _episode_variance(fit, background)
        # The fit's curves understate a huge episode, so its counts are left freer to show its size.
        own += (fit.weighed.departure**2 / 8) ** 2
        for _ in range(3):
            gain = own * curves.precision / (1 + own * curves.precision)
            log_rate = path + counts.within_reach(path, gain * (curves.centre - path))
            curves = counts.linearise(log_rate)
        # The areas' noise and counts are in the common trend too.
        trend = 1 / background.weight.sum(axis=0).clip(1)
        variance = (1 - gain) ** 2 * (path_variance(background) + trend) + (1 - gain) * own
        return cls(log_rate, variance, curves)

    def counts(self, expected: Floats) -> Floats:
        """Return the mean count and its 95% limits, as 3 × areas × periods."""
        # The fit matches the counts' totals, so it is the mean of a lognormal and not the median.
        sd = np.sqrt(self.variance).clip(max=3)
        shifts = np.array([0 * sd, -1.96 * sd - sd**2 / 2, 1.96 * sd - sd**2 / 2])
        return expected * np.exp(self.log_rate + shifts)


def path_variance(background: Background) -> Floats:
    """Return the posterior variance of each cell's drift plus its area's own terms.

    Given the own terms, the drift's posterior precision is tridiagonal.
    """
    weight, rho, basis = background.weight, background.correlation, background.basis
    n_areas, n_periods = weight.shape
    innovation = 1 / (background.drift[:, None] * (1 - rho**2))
    diagonal = weight + innovation * np.r_[1, np.full(n_periods - 2, 1 + rho**2), 1]
    beside = -rho * innovation * np.r_[np.ones(n_periods - 1), 0]
    # The diagonal of the inverse comes from eliminating the periods before, and those after.
    forward, backward, squares = diagonal.T.copy(), diagonal.T.copy(), beside[:, 0] ** 2
    for period in range(1, n_periods):
        forward[period] -= squares / forward[period - 1]
        backward[-1 - period] -= squares / backward[-period]
    drift = 1 / (forward.T + backward.T - diagonal)

    weighted = (weight[..., None] * basis.T).reshape(-1, len(basis))
    bands = np.array([diagonal.ravel(), beside.ravel()])
    followed = solveh_banded(bands, weighted, lower=True, check_finite=False)
    # What is left of each own term once the drift has taken up what it can.
    left = basis.T - followed.reshape(n_areas, n_periods, -1)
    precision = (weight[:, None] * basis) @ left
    precision += np.eye(len(basis)) / background.basis_variance[:, None]
    return drift + (left @ np.linalg.inv(precision) * left).sum(axis=2)


def _episode_variance(fit: Fit, background: Background) -> Floats:
    """Return what episodes add to each cell's variance: whether there is one, and of what size."""
    catalogue, chances = fit.catalogue, fit.weighed.chances.tocoo()
    (area, episode), weight = chances.coords, background.weight
    shape, band = catalogue.shape_of(episode), episode % catalogue.axes[2]
    # Each band of sizes ends at √2 times its start, and this is its middle.
    size = catalogue.edges[band] * 2**0.25
    before = np.pad(weight.cumsum(axis=1), ((0, 0), (1, 0)))
    information = before[area, catalogue.last[shape] + 1] - before[area, catalogue.first[shape]]
    cover, squares, error = (
        catalogue.total(area, episode, chances.data * x, len(weight)).reshape(weight.shape).clip(0)
        for x in (1, size**2, 1 / (information + size**-2))
    )
    return squares * (1 - cover).clip(0) + error

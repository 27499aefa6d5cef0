"""Each area's volatility: the factor by which its variances exceed those of the median area.

It is integrated out on a grid that follows its posterior.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from offtrend.core.types import Floats


@dataclass(frozen=True)
class Grid:
    """A quadrature rule for each area's log volatility.

    Both arrays are areas × points. `points` are the log volatilities, and `log_prior` is the log of
    each one's prior weight, up to a constant for each area.
    """

    points: Floats
    log_prior: Floats


@dataclass(frozen=True)
class Volatility:
    """A lognormal approximation to the posterior of each area's volatility.

    `meanlog` and `sdlog` are the posterior mean and SD of the log volatility.
    """

    meanlog: Floats
    sdlog: Floats

    @property
    def median(self) -> Floats:
        return np.exp(self.meanlog)

    @property
    def mean(self) -> Floats:
        return np.exp(self.meanlog + self.sdlog**2 / 2)

    def grid(self, prior_sd: float, n_points: int) -> Grid:
        """Return quadrature points around each area's posterior, weighted by the prior.

        Up to five points follow the Gauss–Hermite rule. More are spread far out, to reach any
        second mode.
        """
        if n_points <= 5:
            nodes, weights = np.polynomial.hermite_e.hermegauss(n_points)
            log_weights = np.log(weights) + nodes**2 / 2
        else:
            even = np.linspace(-2, 2.6, n_points)
            nodes, log_weights = 1.5 * np.sinh(even), np.log(np.cosh(even))
        points = (self.meanlog[:, None] + self.sdlog[:, None] * nodes).clip(-20, 20)
        return Grid(points, log_weights - points**2 / (2 * prior_sd**2))

    @classmethod
    def of(cls, grid: Grid, log_weight: Floats, prior_sd: float, n_periods: int) -> Self:
        """Match the mean and SD of the posterior whose log weights on `grid` are `log_weight`."""
        weights = softmax(log_weight, axis=1)
        meanlog = (weights * grid.points).sum(axis=1)
        sdlog = np.sqrt((weights * (grid.points - meanlog[:, None]) ** 2).sum(axis=1))
        # No series can say more than this, and a narrower grid could not move.
        return cls(meanlog, sdlog.clip((prior_sd**-2 + n_periods / 2) ** -0.5, 1.2 * prior_sd))

    def with_prior_sd(self, prior_sd: float, old_prior_sd: float) -> Self:
        """Return roughly what the posterior becomes when the prior's SD changes to `prior_sd`."""
        data_precision = np.maximum(self.sdlog**-2 - old_prior_sd**-2, 0)
        sdlog = (data_precision + prior_sd**-2) ** -0.5
        return type(self)(self.meanlog * sdlog**2 * (data_precision + old_prior_sd**-2), sdlog)

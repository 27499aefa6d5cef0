"""Each area's volatility, which is integrated out on a grid that follows its posterior."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from offtrend.core.types import Floats


@dataclass(frozen=True)
class Grid:
    """Areas × points: log volatilities, and the log of each one's share of the prior."""

    points: Floats
    log_prior: Floats


@dataclass(frozen=True)
class Volatility:
    """The posterior mean and SD of each area's log volatility."""

    meanlog: Floats
    sdlog: Floats

    @property
    def median(self) -> Floats:
        return np.exp(self.meanlog)

    @property
    def mean(self) -> Floats:
        return np.exp(self.meanlog + self.sdlog**2 / 2)

    def grid(self, prior_sd: float, n_points: int) -> Grid:
        """Gauss–Hermite or, with many points, one that reaches far out to any second mode."""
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
        weights = softmax(log_weight, axis=1)
        meanlog = (weights * grid.points).sum(axis=1)
        sdlog = np.sqrt((weights * (grid.points - meanlog[:, None]) ** 2).sum(axis=1))
        # No series can say more than this, and a narrower grid could not move.
        return cls(meanlog, sdlog.clip((prior_sd**-2 + n_periods / 2) ** -0.5, 1.2 * prior_sd))

    def with_prior_sd(self, prior_sd: float, old_prior_sd: float) -> Self:
        """Roughly what the posterior becomes when the prior's SD changes."""
        data_precision = np.maximum(self.sdlog**-2 - old_prior_sd**-2, 0)
        sdlog = (data_precision + prior_sd**-2) ** -0.5
        return type(self)(self.meanlog * sdlog**2 * (data_precision + old_prior_sd**-2), sdlog)

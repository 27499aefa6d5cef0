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

    centre: Floats
    width: Floats

    @property
    def typical(self) -> Floats:
        return np.exp(self.centre)

    @property
    def mean(self) -> Floats:
        return np.exp(self.centre + self.width**2 / 2)

    def grid(self, spread: float, n_points: int) -> Grid:
        """Gauss–Hermite or, with many points, one that reaches far out to any second mode."""
        if n_points <= 5:
            nodes, weights = np.polynomial.hermite_e.hermegauss(n_points)
            log_weights = np.log(weights) + nodes**2 / 2
        else:
            even = np.linspace(-2, 2.6, n_points)
            nodes, log_weights = 1.5 * np.sinh(even), np.log(np.cosh(even))
        points = (self.centre[:, None] + self.width[:, None] * nodes).clip(-20, 20)
        return Grid(points, log_weights - points**2 / (2 * spread**2))

    @classmethod
    def of(cls, grid: Grid, log_weight: Floats, spread: float, n_periods: int) -> Self:
        weights = softmax(log_weight, axis=1)
        centre = (weights * grid.points).sum(axis=1)
        width = np.sqrt((weights * (grid.points - centre[:, None]) ** 2).sum(axis=1))
        # No series can say more than this, and a narrower grid could not move.
        return cls(centre, width.clip((spread**-2 + n_periods / 2) ** -0.5, 1.2 * spread))

    def under(self, spread: float, before: float) -> Self:
        """Roughly what the posterior becomes when the prior's SD changes."""
        own = np.maximum(self.width**-2 - before**-2, 0)
        width = (own + spread**-2) ** -0.5
        return type(self)(self.centre * width**2 * (own + before**-2), width)

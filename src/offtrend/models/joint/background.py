"""Compute the covariance of an area's log rates if it has no episode and its median volatility."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.kernels.kalman import solve_series


@dataclass(frozen=True)
class Background:
    """The covariance over time of each area's log rates, when it has no episode.

    It is the sum of three parts. Independent noise has the precision `weight` in each cell, which
    is zero where there is no count. AR(1) drift has the variance `drift` in each area, and this
    `correlation`. The terms of `basis`, which is terms × periods, have normal coefficients with a
    `basis_variance` for each area and term.
    """

    weight: Floats
    drift: Floats
    correlation: float
    basis: Floats
    basis_variance: Floats

    def solve(self, series: Floats) -> Floats:
        """Return each of an area's series times the inverse of that area's covariance.

        Both `series` and the result are areas × series × periods.
        """
        n_terms = len(self.basis)
        basis = np.broadcast_to(self.basis, (len(series), *self.basis.shape))
        both = np.concatenate([basis, series], axis=1)
        solved = solve_series(self.weight, self.drift, self.correlation, both)
        gram = solved[:, :n_terms] @ both.transpose(0, 2, 1)
        precision = gram[..., :n_terms] + np.eye(n_terms) / self.basis_variance[:, None]
        coefficients = np.linalg.solve(precision, gram[..., n_terms:])
        return solved[:, n_terms:] - coefficients.transpose(0, 2, 1) @ solved[:, :n_terms]

    def regress(self, term: Floats, response: Floats) -> tuple[Floats, Floats]:
        """Return each area's score and information for adding `term` to a fit of `response`."""
        solved = self.solve(term[:, None])[:, 0]
        return (solved * response).sum(axis=1), (solved * term).sum(axis=1).clip(1e-12)

    def of_areas(self, areas: Integers, weight: Floats) -> Self:
        """Return the covariance of these areas, which may repeat, with a new noise `weight`."""
        drift, variance = self.drift[areas], self.basis_variance[areas]
        return type(self)(weight, drift, self.correlation, self.basis, variance)

    def pooled(self, known: Booleans) -> Self:
        """Return the approximate covariance of the areas' weighted mean, as if it were one area."""
        drift, variance = (
            1 / (1 / x[known]).sum(axis=0, keepdims=True) for x in (self.drift, self.basis_variance)
        )
        weight = self.weight.sum(axis=0, keepdims=True)
        return type(self)(weight, drift, self.correlation, self.basis, variance)

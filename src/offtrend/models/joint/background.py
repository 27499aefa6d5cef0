"""The covariance of ordinary areas' log rates, with each area at its typical volatility."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from offtrend.core.types import Booleans, Floats, Integers
from offtrend.kernels.kalman import solve_series


@dataclass(frozen=True)
class Background:
    """`weight` is the precision of each cell's noise, and `drift` the variance of each area's.

    The `basis` has normal coefficients, with a `basis_variance` for each area and term.
    """

    weight: Floats
    drift: Floats
    correlation: float
    basis: Floats
    basis_variance: Floats

    def solve(self, series: Floats) -> Floats:
        """Areas × series × periods, times the inverse of each area's covariance."""
        n_terms = len(self.basis)
        basis = np.broadcast_to(self.basis, (len(series), *self.basis.shape))
        both = np.concatenate([basis, series], axis=1)
        solved = solve_series(self.weight, self.drift, self.correlation, both)
        gram = solved[:, :n_terms] @ both.transpose(0, 2, 1)
        precision = gram[..., :n_terms] + np.eye(n_terms) / self.basis_variance[:, None]
        coefficients = np.linalg.solve(precision, gram[..., n_terms:])
        return solved[:, n_terms:] - coefficients.transpose(0, 2, 1) @ solved[:, :n_terms]

    def regress(self, term: Floats, response: Floats) -> tuple[Floats, Floats]:
        """For each area, the score and the information of one further term."""
        solved = self.solve(term[:, None])[:, 0]
        return (solved * response).sum(axis=1), (solved * term).sum(axis=1).clip(1e-12)

    def of_areas(self, areas: Integers, weight: Floats) -> Self:
        drift, variance = self.drift[areas], self.basis_variance[areas]
        return type(self)(weight, drift, self.correlation, self.basis, variance)

    def pooled(self, known: Booleans) -> Self:
        """Roughly that of the areas' weighted mean, as one area."""
        drift, variance = (
            1 / (1 / x[known]).sum(axis=0, keepdims=True) for x in (self.drift, self.basis_variance)
        )
        weight = self.weight.sum(axis=0, keepdims=True)
        return type(self)(weight, drift, self.correlation, self.basis, variance)

"""Estimate how far each area's counts scatter about its straight line, as noise and slow waves.

The joint model has these too, but its volatility rises with an area's slope, which would hide the
very change that is sought. So they are estimated again here, from what the line leaves.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from offtrend.core.types import Floats
from offtrend.models.long_run.regression import Regression, SumsOfSquares
from offtrend.models.shrinkage.priors import Family, normal_weights

# Each variance is a multiple of its first guess. These are the logs of the multiples.
_LOG_MULTIPLES = np.arange(-5, 7, 0.3)
# The multiples are lognormal across areas, with one of these log SDs. Their median stops short of
# the top of the grid, which leaves room for the noisiest areas.
_LOG_MEDIANS = _LOG_MULTIPLES[:-8]
_LOG_SDS = (0.15, 0.5, 1.0, 1.6)


@dataclass(frozen=True)
class Scatter:
    """The variances of each area's noise and of its slow waves.

    `noise_scale` multiplies the variances that the area's regression assumed, and `freedom` says
    how well it is known, as the degrees of freedom of Student's t. `wave_variance` is the variance
    of a step of the random walk that the slow waves stand for.
    """

    noise_scale: Floats
    freedom: Floats
    wave_variance: Floats

    @classmethod
    def of(cls, regression: Regression, step_variance: float) -> Self:
        """Estimate noise from the residuals, then the waves given that, then noise from both."""
        squares, share = regression.sums_of_squares(), regression.poisson_share[:, None]
        scales = share + (1 - share) * np.exp(_LOG_MULTIPLES)
        log_scales, log_steps = np.log(scales), np.log(step_variance) + _LOG_MULTIPLES
        by_residual = squares.residual_freedom[:, None] * log_scales
        by_residual = -(by_residual + squares.residual[:, None] / scales) / 2
        scale = np.exp((_pooled(by_residual) * log_scales).sum(axis=1, keepdims=True))
        steps = np.exp(_pooled(_by_waves(squares, scale, np.exp(log_steps)[None])) @ log_steps)

        posterior = _pooled(by_residual + _by_waves(squares, scales, steps[:, None]))
        log_scale = (posterior * log_scales).sum(axis=1)
        log_variance = (posterior * (log_scales - log_scale[:, None]) ** 2).sum(axis=1)
        return cls(np.exp(log_scale), 2 / log_variance.clip(1e-6), steps)


def _by_waves(squares: SumsOfSquares, scale: Floats, step_variance: Floats) -> Floats:
    """Return the log likelihood of each area's waves, at each given scale or step variance."""
    total = scale[:, None] + squares.wave_information[..., None] * step_variance[:, None]
    terms = squares.wave_freedom[..., None] * np.log(total) + squares.waves[..., None] / total
    return -terms.sum(axis=1) / 2


def _pooled(log_likelihood: Floats) -> Floats:
    """Return each area's posterior over the multiples, under a prior that the areas share."""
    weights = normal_weights(_LOG_MULTIPLES, _LOG_MEDIANS, _LOG_SDS)
    priors = Family(weights, np.zeros(len(weights))).averaged(log_likelihood)
    return softmax(np.log(priors) + log_likelihood, axis=1)

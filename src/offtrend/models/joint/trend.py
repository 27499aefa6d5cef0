"""The common trend: a random walk, which matters as a prior only where cases are few."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from offtrend.core.types import Floats
from offtrend.models.joint.background import Background


@dataclass(frozen=True)
class Trend:
    """The log rate that all areas share in each period, and the variance of its random walk."""

    values: Floats
    step_variance: float = 1.0

    def updated(self, gradient: Floats, pooled: Background) -> Self:
        """Return the trend after a Newton step, with its variance after MacKay's (1992) update.

        `gradient` is the gradient of the log likelihood in the trend's values, and `pooled` is the
        covariance of the areas' mean.
        """
        steps = np.diff(self.values) / self.step_variance
        gradient = gradient + np.diff(steps, prepend=0, append=0)
        factor = _factorise(pooled, self.step_variance)
        both = np.column_stack([gradient, np.zeros(len(gradient))]).ravel()
        change = cho_solve_banded((factor, True), both, check_finite=False)[::2]
        roughness = (np.diff(pooled.basis) ** 2).sum(axis=1) / self.step_variance
        shared = pooled.basis @ gradient / (1 / pooled.basis_variance[0] + roughness)
        values = self.values + np.clip(change + shared @ pooled.basis, -2, 2)

        nudged = _factorise(pooled, self.step_variance * np.exp(-0.01))
        fitted = len(steps) - 2 * np.log(nudged[0] / factor[0]).sum() / 0.01
        variance = (np.diff(values) ** 2).sum() / max(fitted, 0.5)
        return type(self)(values, float(np.clip(variance, 1e-4, 25)))


def _factorise(pooled: Background, step_variance: float) -> Floats:
    """Return the banded Cholesky factor of the joint precision of the trend and pooled drift.

    The two alternate period by period in the matrix, which keeps its band narrow.
    """
    weight, rho = pooled.weight[0], pooled.correlation
    inner = np.ones(len(weight))
    inner[[0, -1]] = 0
    innovation = pooled.drift[0] * (1 - rho**2)
    bands = np.zeros((3, len(weight), 2))
    bands[0] = weight[:, None] + 1e-6
    bands[0, :, 0] += (1 + inner) / step_variance
    bands[0, :, 1] += (1 + inner * rho**2) / innovation
    bands[1, :, 0] = weight
    bands[2] = -1 / step_variance, -rho / innovation
    return cholesky_banded(bands.reshape(3, -1), lower=True, check_finite=False)

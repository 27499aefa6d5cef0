"""Solves for series of noise plus AR(1) drift, by fortran/kalman.f90 or by dense matrices."""

import numpy as np

from offtrend.core.types import Floats
from offtrend.kernels.library import doubles
from offtrend.kernels.signatures import Routine, Size, Value, reals

_LARGEST = 1e30
_SOLVE_SERIES = Routine(
    "solve_series",
    n_areas=Size(),
    n_series=Size(),
    n_periods=Size(),
    weight=reals("n_areas", "n_periods", least=0, most=_LARGEST),
    drift=reals("n_areas", least=0, most=_LARGEST),
    correlation=Value(float, least=0, most=1),
    series=reals("n_areas", "n_series", "n_periods", least=-_LARGEST, most=_LARGEST),
    solved=reals("n_areas", "n_series", "n_periods", output=True),
)


def solve_series(weight: Floats, drift: Floats, correlation: float, series: Floats) -> Floats:
    """Return each of an area's `series` times the inverse of that area's covariance.

    `weight` is the precision of each cell's noise, and zero where there is no count. `drift` is the
    variance of each area's AR(1) drift. `series` is areas × series × periods.
    """
    solved = np.empty(series.shape)
    if not _SOLVE_SERIES.run(
        weight=doubles(weight),
        drift=doubles(drift),
        correlation=float(correlation),
        series=doubles(series),
        solved=solved,
    ):
        shape = correlation ** np.abs(np.subtract.outer(*[np.arange(weight.shape[1])] * 2))
        for area, own in enumerate(series):
            solved[area] = own @ precision_matrix(weight[area], drift[area] * shape)[0]
    return solved


def precision_matrix(weight: Floats, covariance: Floats) -> tuple[Floats, float]:
    """Return the inverse of `covariance` plus independent noise, and a log determinant.

    The noise has the precision `weight`, which may be zero. The determinant is that of the sum
    divided by that of the noise alone.
    """
    scale = np.sqrt(np.outer(weight, weight))
    scaled = np.eye(len(weight)) + scale * covariance
    return scale * np.linalg.inv(scaled), np.linalg.slogdet(scaled)[1]

"""Series of noise plus AR(1) drift: the call into fortran/kalman.f90, and its dense twin."""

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
    """Each of an area's `series` times the inverse of that area's covariance.

    `weight` is the precision of each cell's noise, or zero. `drift` is each area's variance.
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
    """The inverse of `covariance` plus the noise, and its log determinant over the noise's."""
    scale = np.sqrt(np.outer(weight, weight))
    scaled = np.eye(len(weight)) + scale * covariance
    return scale * np.linalg.inv(scaled), np.linalg.slogdet(scaled)[1]

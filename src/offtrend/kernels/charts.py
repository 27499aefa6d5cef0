"""Run Poisson control charts, through fortran/charts.f90 or its twins in NumPy.

A chart tests `rates` against `ratio` times those rates. If it accumulates it is a CUSUM chart, and
otherwise a Shewhart chart. A cell whose count and rate are zero adds nothing.
"""

from collections.abc import Sequence

import numpy as np

from offtrend.core.types import Floats
from offtrend.kernels.library import doubles
from offtrend.kernels.random import draw_poisson
from offtrend.kernels.signatures import Routine, Size, Value, reals

# Poisson draws come from a table whose length is 18 times the square root of the rate.
MAX_RATE = 1e10
_LARGEST = 1e100

_RUN_CHARTS = Routine(
    "run_charts",
    n_areas=Size(),
    n_periods=Size(),
    counts=reals("n_areas", "n_periods", least=0, most=_LARGEST),
    rates=reals("n_areas", "n_periods", least=0, most=_LARGEST),
    ratio=Value(float, least=1 / _LARGEST, most=_LARGEST),
    memory=Value(float, least=0, most=1),
    charts=reals("n_areas", "n_periods", output=True),
)
_SIMULATE_PEAKS = Routine(
    "simulate_peaks",
    n_periods=Size(),
    n_ratios=Size(),
    n_series=Size(),
    rates=reals("n_periods", least=0, most=MAX_RATE),
    ratios=reals("n_ratios", least=1 / _LARGEST, most=_LARGEST),
    memory=Value(float, least=0, most=1),
    refit=Value(int),
    seed=Value(int),
    peaks=reals("n_series", output=True),
)


def run_charts(counts: Floats, rates: Floats, ratio: float, accumulate: bool) -> Floats:
    """Return the value of each area's control chart in each period."""
    charts = np.empty(counts.shape)
    if _RUN_CHARTS.run(
        counts=doubles(counts),
        rates=doubles(rates),
        ratio=float(ratio),
        memory=float(accumulate),
        charts=charts,
    ):
        return charts
    return _run_charts_numpy(counts, rates, ratio, accumulate)


def simulate_peaks(
    rates: Floats, ratios: Sequence[float], accumulate: bool, refit: bool, seed: int, n_series: int
) -> Floats:
    """Simulate in-control series of one area, and return each one's highest chart value.

    The highest is over all periods and all `ratios`. With `refit`, each series' rates are first
    rescaled to its own total.
    """
    peaks = np.empty(n_series)
    if _SIMULATE_PEAKS.run(
        rates=doubles(rates),
        ratios=doubles(ratios),
        memory=float(accumulate),
        refit=int(refit),
        seed=seed,
        peaks=peaks,
    ):
        return peaks
    return _simulate_peaks_numpy(rates, ratios, accumulate, refit, seed, n_series)


def _run_charts_numpy(counts: Floats, rates: Floats, ratio: float, accumulate: bool) -> Floats:
    charts = counts * np.log(ratio) - (ratio - 1) * rates
    height = np.zeros(len(counts))
    for period in range(counts.shape[1]):
        height = charts[:, period] = np.maximum(0, accumulate * height + charts[:, period])
    return charts


def _simulate_peaks_numpy(
    rates: Floats, ratios: Sequence[float], accumulate: bool, refit: bool, seed: int, n_series: int
) -> Floats:
    counts = np.array(
        [draw_poisson(rate, seed, period * n_series, n_series) for period, rate in enumerate(rates)]
    ).T
    if refit and rates.sum() > 0:
        rates = np.outer(counts.sum(axis=1) / rates.sum(), rates)
    charts = [_run_charts_numpy(counts, rates, ratio, accumulate) for ratio in ratios]
    return np.max([chart.max(axis=1) for chart in charts], axis=0)

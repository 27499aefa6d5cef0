"""Poisson control charts: the calls into fortran/charts.f90, and their NumPy twins.

A chart tests `rates` against `ratio` times those rates. If it accumulates it is a CUSUM chart,
and otherwise a Shewhart chart. A cell whose count and rate are zero adds nothing.
"""

from collections.abc import Sequence

import numpy as np

from offtrend.arrays import Floats
from offtrend.kernels.library import call, doubles, fortran
from offtrend.kernels.random import draw_poisson


def run_charts(counts: Floats, rates: Floats, ratio: float, accumulate: bool) -> Floats:
    """Each area's chart through time."""
    library = fortran()
    if library is None:
        return _run_charts_numpy(counts, rates, ratio, accumulate)
    charts = np.empty(counts.shape)
    arguments = doubles(counts), doubles(rates), float(ratio), float(accumulate)
    call(library, "run_charts", *counts.shape, *arguments, charts)
    return charts


def simulate_peaks(
    rates: Floats, ratios: Sequence[float], accumulate: bool, refit: bool, seed: int, n_series: int
) -> Floats:
    """For each of many in-control series of one area, the highest point of any ratio's chart.

    With `refit`, each series' rates are first rescaled to its own total.
    """
    library = fortran()
    if library is None:
        return _simulate_peaks_numpy(rates, ratios, accumulate, refit, seed, n_series)
    peaks = np.empty(n_series)
    arguments = doubles(rates), doubles(ratios), float(accumulate), int(refit), seed
    call(library, "simulate_peaks", len(rates), len(ratios), n_series, *arguments, peaks)
    return peaks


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

"""Compute R-hat and ESS (Vehtari and others, 2021) for many quantities at once, to find the worst.

ArviZ takes one at a time, which for thousands takes as long as sampling: `make bench BENCH=arviz`.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from offtrend.core.types import Floats

TAILS = (0.05, 0.95)


def screen(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each quantity's R-hat, bulk ESS and tail ESS, from chains × draws × quantities.

    A quantity that is constant or not finite gets NaN.
    """
    half = draws.shape[1] // 2
    series = np.moveaxis(np.concatenate([draws[:, :half], draws[:, -half:]]), 2, 0).copy()
    flat = series.reshape(len(series), -1)
    bulk = _normal_scores(flat).reshape(series.shape)
    tails = _normal_scores(np.abs(flat - np.median(flat, axis=1, keepdims=True))).reshape(
        series.shape
    )
    broken = np.where(np.isfinite(flat).all(axis=1), 0, np.nan)
    with np.errstate(all="ignore"):
        tail_ess = np.minimum(*(_ess(1.0 * (bulk <= ndtri(share))) for share in TAILS))
        return (
            np.maximum(_rhat(bulk), _rhat(tails)) + broken,
            _ess(bulk) + broken,
            tail_ess + broken,
        )


def _normal_scores(rows: Floats) -> Floats:
    """Return each row with its values replaced by the normal scores of their ranks."""
    size = rows.shape[1]
    order = rows.argsort(axis=1)
    tied = np.diff(np.take_along_axis(rows, order, axis=1), axis=1) == 0
    # Twice each value's rank from zero. Tied values share the mean of their first and last.
    doubled = np.broadcast_to(2 * np.arange(size), rows.shape)
    if tied.any():
        first = np.maximum.accumulate(np.where(np.pad(tied, ((0, 0), (1, 0))), 0, doubled), axis=1)
        last = np.where(np.pad(tied, ((0, 0), (0, 1))), 2 * size, doubled)
        doubled = (first + np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]) // 2
    table = ndtri((np.arange(2 * size - 1) / 2 + 0.625) / (size + 0.25))
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, table[doubled], axis=1)
    return scores


def _rhat(series: Floats) -> Floats:
    length = series.shape[2]
    within = series.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((length - 1) / length + series.mean(axis=2).var(axis=1, ddof=1) / within)


def _ess(series: Floats) -> Floats:
    _, chains, length = series.shape
    means, size = series.mean(axis=2), fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(series - means[..., None], size)
    covariance = (
        fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), size)[:, :length] / length
    )
    within = covariance[:, [0]] * length / (length - 1)
    correlation = 1 - (within - covariance) / (
        covariance[:, [0]] + means.var(axis=1, ddof=1)[:, None]
    )
    correlation[:, 0] = 1

    # Geyer's initial monotone sequence: pairs of lags, for as long as their sum is positive.
    n_pairs = (length - 1) // 2
    pairs = correlation[:, : 2 * n_pairs].reshape(-1, n_pairs, 2).sum(axis=2)
    kept = np.logical_and.accumulate(pairs > 0, axis=1)
    kept[:, -1] = False
    next_even = np.take_along_axis(correlation, 2 * kept.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = (
        2 * (np.minimum.accumulate(pairs, axis=1) * kept).sum(axis=1) - 1 + np.maximum(next_even, 0)
    )
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))

"""Fit Farrington Flexible (Noufaily and others, 2013) for all the areas of one period at once."""

from dataclasses import dataclass

import numpy as np

from offtrend.core.types import Floats, Integers

_REWEIGHT_ABOVE = 2.58


@dataclass(frozen=True)
class _Fit:
    """A quasi-Poisson regression for each area, with a rate for each season and a slope in time.

    `fitted` and `leverage` are areas × reference periods, and the others have a value for each
    area. `present_rate` is the fitted rate in the period that is to be judged.
    """

    fitted: Floats
    leverage: Floats
    dispersion: Floats
    slope: Floats
    present_rate: Floats


def reference_periods(
    per_year: int, years: int, half_window: int, n_seasons: int, left_out: int
) -> tuple[Integers, Integers]:
    """Return the lag and the season of each past period that the baseline is fitted to.

    A lag is the number of periods before the present. Season 0 is the window around the present's
    time of year.
    """
    lags = np.arange(years * per_year + half_window, left_out, -1)
    between = per_year - 2 * half_window - 1
    # The earlier seasons of the year take any periods that are left over.
    others = [len(x) for x in np.array_split(range(between), max(n_seasons - 1, 1))]
    year = np.repeat(range(len(others) + 1), [2 * half_window + 1, *others])
    seasons = year[(half_window - lags) % per_year]
    return (lags, seasons) if n_seasons > 1 else (lags[seasons == 0], seasons[seasons == 0])


def baseline(
    counts: Floats, exposure: Floats, now: Floats, lags: Integers, seasons: Integers, trend: bool
) -> tuple[Floats, Floats]:
    """Return each area's expected count at the present exposure `now`, and its dispersion.

    `counts` and `exposure` are areas × reference periods, and a count that is not to be used is
    NaN. An area's trend is dropped if it is extremely steep, or would forecast more than any of
    those counts. The expected count is NaN for an area with too few counts.
    """
    known = ~np.isnan(counts)
    counts, exposure = np.where(known, counts, 0), np.where(known, exposure, 0)
    in_season = (seasons[:, None] == np.unique(np.r_[0, seasons])).astype(float)
    fit = _reweighted(counts, exposure, -lags / 100, in_season, trend)
    mean, dispersion = fit.present_rate * now, fit.dispersion
    flat = ~(mean <= counts.max(axis=1)) | (np.abs(fit.slope) > 30)
    if trend and flat.any():
        fit = _reweighted(counts[flat], exposure[flat], -lags / 100, in_season, False)
        mean[flat], dispersion[flat] = fit.present_rate * now[flat], fit.dispersion
    enough = (known @ in_season[:, 0] > 0) & (
        known.sum(axis=1) > (known @ in_season > 0).sum(axis=1) + 1
    )
    return np.where(enough, mean, np.nan), dispersion


def _reweighted(
    counts: Floats, exposure: Floats, time: Floats, in_season: Floats, trend: bool
) -> _Fit:
    """Fit the regression twice, the second time with less weight on past outbreaks.

    An outbreak is a count whose Anscombe residual in the first fit is above `_REWEIGHT_ABOVE`.
    """
    known = exposure > 0
    fit = _regress(
        counts, exposure, known.astype(float), time, in_season, trend, np.zeros(len(counts))
    )
    fitted = fit.fitted.clip(1e-300)
    anscombe = 1.5 * (np.cbrt(counts**2) / np.cbrt(np.sqrt(fitted)) - np.sqrt(fitted))
    anscombe /= np.sqrt(fit.dispersion[:, None] * (1 - fit.leverage).clip(1e-12))
    weights = known / np.where(anscombe > _REWEIGHT_ABOVE, anscombe**2, 1)
    weights *= known.sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True).clip(1e-300)
    return _regress(counts, exposure, weights, time, in_season, trend, fit.slope)


def _regress(
    counts: Floats,
    exposure: Floats,
    weights: Floats,
    time: Floats,
    in_season: Floats,
    trend: bool,
    slope: Floats,
) -> _Fit:
    """Fit each area's weighted quasi-Poisson regression, starting from this `slope`.

    Given the slope, each season's rate is a ratio of sums, so Newton's method is needed for the
    slope alone. `in_season` is periods × seasons, and is 1 where a period is in a season.
    """
    cases, time_weighted_cases = (weights * counts) @ in_season, (weights * counts) @ time
    powers = np.hstack([in_season, in_season * time[:, None], in_season * time[:, None] ** 2])
    for _ in range(30):
        trended_exposure = exposure * np.exp(slope[:, None] * time)
        season_exposure, first_moment, second_moment = np.split(
            (weights * trended_exposure) @ powers, 3, axis=1
        )
        season_exposure = season_exposure.clip(1e-300)
        centre = first_moment / season_exposure
        information = (
            (cases * (second_moment / season_exposure - centre**2)).sum(axis=1).clip(1e-12)
        )
        step = trend * ((time_weighted_cases - (cases * centre).sum(axis=1)) / information).clip(
            -3, 3
        )
        moving = (np.abs(step) > 1e-9) & (cases.sum(axis=1) > 0) & (np.abs(slope) <= 30)
        if not moving.any():
            break
        slope = slope + step * moving
    fitted = trended_exposure * ((cases / season_exposure) @ in_season.T)
    leverage = trended_exposure * ((1 / season_exposure) @ in_season.T)
    leverage += trend * fitted * (time - centre @ in_season.T) ** 2 / information[:, None]
    pearson = (weights * (counts - fitted) ** 2 / fitted.clip(1e-300)).sum(axis=1)
    freedom = (weights > 0).sum(axis=1) - (season_exposure > 1e-300).sum(axis=1) - trend
    dispersion = np.maximum(pearson / freedom.clip(1), 1)
    return _Fit(fitted, weights * leverage, dispersion, slope, cases[:, 0] / season_exposure[:, 0])

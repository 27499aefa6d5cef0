"""Run Farrington Flexible as a monitor, so that the default method can be compared with it."""

from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import betainc, ndtri

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.quantiles import count_quantile
from offtrend.core.settings import Settings
from offtrend.core.surveillance import AlarmRule, Surveillance, Verdicts
from offtrend.core.types import Booleans, Floats
from offtrend.errors import InputError
from offtrend.models.monitor.farrington import baseline, reference_periods


class MethodSettings(Settings):
    """The settings of Farrington Flexible, whose defaults are the paper's for weekly counts.

    If `half_window` or `left_out` is None, the paper's 3 or 26 weeks are scaled to the table's
    periods. `offset` chooses the exposure: none, the denominator, or the denominator times the
    other areas' rate in the same period.
    """

    years: int = Field(default=5, ge=1, le=50)
    half_window: int | None = Field(default=None, ge=0)
    seasons: int = Field(default=10, ge=1)
    left_out: int | None = Field(default=None, ge=0)
    trend: bool = True
    offset: Literal["none", "denominator", "others"] = "none"


def first_judged(panel: Panel, settings: MethodSettings) -> int:
    """Return the first period with enough history: up to two years, and half a window more."""
    per_year, half_window, _ = _lengths(panel, settings)
    return min(settings.years, 2) * per_year + half_window


def monitor_panel(
    panel: Panel,
    since: int,
    excluded: Booleans,
    rule: AlarmRule,
    settings: MethodSettings,
    context: Context,
) -> Surveillance:
    """Judge each period from `since` on, against a regression on each area's earlier counts."""
    if panel.covariates:
        raise InputError("farrington cannot use covariates. Leave them out, or use forecast.")
    if panel.reports is not None:
        raise InputError("farrington cannot allow for reporting delays. Use the method forecast.")
    per_year, half_window, left_out = _lengths(panel, settings)
    counts, exposure = np.where(panel.observed, panel.counts, np.nan), _exposure(panel, settings)
    history = np.where(excluded | ~(exposure > 0), np.nan, counts)

    def fit(period: int) -> tuple[Floats, Floats]:
        years = min(settings.years, (period - half_window) // per_year)
        lags, seasons = reference_periods(per_year, years, half_window, settings.seasons, left_out)
        past, trend = period - lags, settings.trend and years >= 3
        return baseline(
            history[:, past], exposure[:, past], exposure[:, period], lags, seasons, trend
        )

    fits = np.array(context.map(fit, range(since, len(panel.periods)))).transpose(1, 2, 0)
    usable = np.isfinite(fits[0]) & (exposure[:, since:] > 0) & ~panel.suppressed[:, since:]
    years = (since - half_window) // per_year
    short = (
        f"farrington wants {settings.years} years of history, and {panel.periods[since]} has "
        f"{years}. With under three, it fits no trend."
    )
    return Surveillance(
        panel=panel,
        since=since,
        rule=rule,
        excluded=excluded,
        areas=_verdicts(counts[:, since:], np.where(usable, fits[0], np.nan), fits[1], rule),
        warnings=(short,) * (years < settings.years),
    )


def _verdicts(counts: Floats, baseline: Floats, dispersion: Floats, rule: AlarmRule) -> Verdicts:
    """Return each count's limits, score and p-value under a negative binomial baseline.

    The p-value is the chance of a count at least as extreme, doubled if both directions are
    watched. The score is the normal score of the mid-p value.
    """
    usable, unwatched = ~np.isnan(baseline), np.full(baseline.shape, np.nan)
    mean = np.where(usable, baseline, 1).clip(1e-12)
    extra = np.where(usable, dispersion - 1, 0).clip(1e-9)
    shape, sides = mean / extra, 1 + (rule.direction == "both")

    def at_least(count: Floats) -> Floats:
        return np.where(count == 0, 1, betainc(count.clip(1), shape, extra / (1 + extra)))

    high, higher = at_least(counts), at_least(counts + 1)
    tails = {"up": [(high, higher)], "down": [(1 - higher, 1 - high)]}
    chosen = tails.get(rule.direction) or [*tails["up"], *tails["down"]]
    upper, lower = unwatched, unwatched
    if rule.direction != "down":
        upper = count_quantile(1 - rule.alarm_rate / sides, mean, shape).clip(rule.min_cases - 1)
    if rule.direction != "up":
        lower = count_quantile(rule.alarm_rate / sides, mean, shape) * (mean >= rule.min_cases)
    score = -ndtri(
        np.min([(one + other) / 2 for one, other in chosen], axis=0).clip(1e-300, 1 - 1e-16)
    )
    p_value = np.minimum(sides * np.min([tail for tail, _ in chosen], axis=0), 1)
    columns = (mean, mean * dispersion, upper, lower, score, p_value)
    return Verdicts(counts, *(np.where(usable, x, np.nan) for x in columns))


def _exposure(panel: Panel, settings: MethodSettings) -> Floats:
    """Return each cell's exposure, as the setting `offset` chooses it."""
    if settings.offset == "denominator":
        return np.nan_to_num(panel.expected)
    if settings.offset == "none":
        return np.ones(panel.counts.shape)
    if len(panel.areas) < 2:
        raise InputError("offset=others needs more than one area.")
    counts, expected = panel.filled()
    # As a rate, so that an area that fails to report does not lower it.
    others = (expected.sum(axis=0) - expected).clip(1e-300)
    return expected * (counts.sum(axis=0) - counts + 0.5) / others


def _lengths(panel: Panel, settings: MethodSettings) -> tuple[int, int, int]:
    """Return the length of a year, the half window and the recent span left out, in periods."""
    if panel.cycles == ():
        raise InputError("farrington needs periods shorter than a year. Use the method forecast.")
    per_year = 52 if panel.cycles is None else int(panel.cycles[-1])
    half_window = round(3 * per_year / 52) if settings.half_window is None else settings.half_window
    left_out = per_year // 2 if settings.left_out is None else settings.left_out
    if 2 * half_window + 1 > per_year or left_out >= per_year:
        raise InputError(f"farrington's half_window and left_out must fit in a year of {per_year}.")
    return per_year, half_window, left_out

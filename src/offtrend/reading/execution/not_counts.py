"""Checks that what was read are areas and counts of new cases, whatever the layout was."""

from collections.abc import Mapping
from datetime import date

import numpy as np
from scipy.special import pdtrc

from offtrend.core.advice import Remedy
from offtrend.errors import listing
from offtrend.reading.execution.cells import Cells
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.selection import keep_only
from offtrend.reading.timeline import Moment

NOT_ROLLING = "The counts are not rolling totals"
# Second differences of sums over w periods have 2 / 3w of the variance that counts give them.
_ROLLING_ROUGHNESS = 0.25
# If this many counts should pass 100 and none does, 100 is a ceiling.
_EXPECTED_ABOVE_100 = 5


def areas_are_not_counts(cells: Cells, long: LongTable) -> bool:
    """Return False, with a warning, if the areas' codes look like a column of counts.

    The sign is that each period has about as many rows, but under numbers that seldom recur.
    """
    rows = cells.has_row.sum(axis=0)
    rows = rows[rows > 0]
    if long.plan.rows == "cases" or not all(map(str.isdecimal, cells.areas)) or len(rows) < 3:
        return True
    if rows.min() < 0.8 * rows.max() or rows.max() > len(cells.areas) / 3:
        return True
    long.warn(
        f"the areas ({listing(cells.areas, 4)}) look like counts, since each has a row in only a "
        f"few periods. Check that {listing(map(repr, long.plan.headers('area')))} identifies areas."
    )
    return False


def are_not_percentages(cells: Cells, long: LongTable) -> bool:
    """Return False, with a warning, if the counts look like percentages.

    The sign is that they stop at 100 where counts would pass it, or always add up to 100.
    """
    counts = cells.counts
    if np.nanmax(counts, initial=0) > 100 or long.plan.rows == "cases":
        return True
    known, sums = np.isfinite(counts).sum(axis=1), np.nansum(counts, axis=0)
    above = known @ pdtrc(100, np.nansum(counts, axis=1) / np.maximum(known, 1))
    are_shares = len(sums) > 4 and (np.abs(sums - 100) <= 2).all() and counts.std(axis=1).any()
    if above < _EXPECTED_ABOVE_100 and not are_shares:
        return True
    sign = "each period's add up to 100" if are_shares else "many are near 100 and none is above it"
    long.warn(f"the values look like percentages, since {sign}. The methods need numbers of cases.")
    return False


def are_not_rolling(cells: Cells, long: LongTable) -> bool:
    """Return False, with a warning, if the counts look like rolling totals.

    The sign is that they rise and fall, but in far smaller steps than chance gives to counts.
    """
    counts, (n_areas, n_periods) = cells.counts, cells.counts.shape
    whole = counts[np.isfinite(counts).all(axis=1) & (np.nansum(counts, axis=1) >= 10 * n_periods)]
    if n_periods < 8 or len(whole) < min(3, n_areas) or long.plan.rows == "cases":
        return True
    whole = whole[:: 1 + len(whole) // 500]
    roughness = (np.diff(whole, 2) ** 2).mean(axis=1) / (6 * whole.mean(axis=1))
    # Totals that only rise have a check of their own.
    wander = (np.diff(whole) < 0).mean() > 0.15
    if np.median(roughness) > _ROLLING_ROUGHNESS or not wander:
        return True
    assert long.calendar is not None
    long.warn(
        "the counts look like rolling totals, since they change far less from one period to the "
        "next than chance would make them. Each case would then count several times, and the "
        "flags cannot be trusted. Give counts for periods that do not overlap.",
        *one_period_a_year(long.calendar.moments),
    )
    return False


def one_period_a_year(periods: Mapping[str, Moment]) -> list[Remedy]:
    """Return the advice to keep each December, if the periods are months."""
    months = {(x.year, x.month) for x in periods.values() if isinstance(x, date)}
    labels = [label for label, x in periods.items() if isinstance(x, date) and x.month == 12]
    is_monthly = len(months) == len(set(periods.values()))
    return [keep_only("period", *sorted(labels))] if is_monthly and labels else []

"""Refuse a table that is too large or too uneven to lay out, and advise on longer periods."""

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.errors import InputError
from offtrend.reading.columns import distinct
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.options import MAX_CELLS, UNITS, too_many_cells
from offtrend.reading.timeline import build_timeline

_LARGEST_GRID = 5 * MAX_CELLS


def check_size(long: LongTable, chooses_areas: bool = False) -> None:
    """Refuse a table that is too large, before any step lays it out as areas by periods."""
    calendar, every = long.calendar, long.plan.periods.every
    assert calendar is not None
    moments = sorted(calendar.shown)
    used = [moments[time] for time in np.flatnonzero(np.bincount(long.time[long.kept]))]
    grouped = every and calendar.can_group(every)
    n_periods = len({calendar.holding(x, str(every)) for x in used} if grouped else used)
    n_areas = distinct(long.area.codes[long.kept])
    if n_areas * n_periods > MAX_CELLS and not chooses_areas:
        # Each remedy is tried by reading the table again, so only those that could fit are offered.
        longer = [
            x
            for x in groupings(long)
            if n_areas * len(calendar.grouped(str(x["every"])).shown) <= MAX_CELLS
        ]
        raise long.fail(too_many_cells(n_areas, n_periods), *longer)
    # Totals are sought before areas are chosen or periods grouped, in a grid that may be larger.
    if n_areas * len(used) > _LARGEST_GRID:
        raise long.fail(
            f"{n_areas:,} areas by {len(used):,} periods, before any are chosen or grouped, is "
            f"more than the limit of {_LARGEST_GRID:,} cells. Add the rows up by period first."
        )


def check_periods(long: LongTable) -> None:
    """Refuse periods that cannot be laid out evenly."""
    calendar, every = long.calendar, long.plan.periods.every
    assert calendar is not None and long.period is not None
    span, covered = long.span, long.covered & long.span
    if every and not calendar.can_group(every):
        example = next(iter(calendar.shown.values()))
        raise long.fail(
            f"periods such as {example} cannot be grouped into {every}s.", *groupings(long)
        )
    labels = [x for x in long.period.take(long.kept).levels if calendar.moments[x] in span]
    labels += [label for label, moment in calendar.moments.items() if moment in covered]
    grouped = calendar.grouped(every) if every else calendar
    try:
        build_timeline(grouped, (grouped.moments[label] for label in labels))
    except InputError as error:
        moments = sorted({calendar.moments[label] for label in labels})
        gaps = np.diff([calendar.in_years(moment) for moment in moments])
        remedies = [remedy for remedy in groupings(long) if remedy["every"] != every]
        if gaps.max() > gaps.sum() / 3:
            main = max(moments[: gaps.argmax() + 1], moments[gaps.argmax() + 1 :], key=len)
            ends = f"{calendar.shown[main[0]]}..{calendar.shown[main[-1]]}"
            remedies = [{"periods": ends}] * (len(main) > 2)
        raise long.fail(f"{error} Leave out a stray period, or group them.", *remedies) from None


def groupings(long: LongTable) -> list[Remedy]:
    """Return the advice to group periods with --every, for each length that would serve.

    Lengths above a day that give two or more cases to a cell come first, from the shortest.
    """
    calendar = long.calendar
    if calendar is None or not calendar.has_dates:
        return []
    years = calendar.in_years(max(calendar.shown)) - calendar.in_years(min(calendar.shown))
    per_area = np.nansum(long.least[long.kept]) / distinct(long.area.codes[long.kept])
    choices = {}
    for unit, per_year in zip(UNITS, (365.25, 52.2, 12, 4, 1), strict=True):
        present, total = len(calendar.grouped(unit).shown), years * per_year + 1
        if calendar.can_group(unit) and present >= 3 and total <= min(5 * present, 5000):
            choices[unit] = per_area / total
    ample = [unit for unit, cases in choices.items() if cases >= 2 and unit != "day"]
    return [{"every": unit} for unit in dict.fromkeys([*ample, *reversed(choices)])]

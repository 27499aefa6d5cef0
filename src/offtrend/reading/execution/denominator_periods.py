"""Give each period its denominator, from a table whose own periods may differ."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from offtrend.core.advice import Remedy
from offtrend.core.types import Floats
from offtrend.errors import listing
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import number_in_year
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import UNITS
from offtrend.reading.timeline import Calendar, Moment, Timeline


def fill_gaps(known: Floats, at: Floats, wanted: Floats, how: str) -> Floats:
    """Return each row's values at the `wanted` times, from those `known` at the times `at`.

    `how` is nearest or linear. Beyond a row's ends, its first or last value holds.
    """
    filled = np.full((len(known), len(wanted)), np.nan)
    patterns, pattern = np.unique(~np.isnan(known), axis=0, return_inverse=True)
    for number, has in enumerate(patterns):
        if has.any():
            rows, times = pattern.ravel() == number, at[has]
            place = np.interp(wanted, times, np.arange(len(times)))
            place = np.ceil(place - 0.5) if how == "nearest" else place
            below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
            values = known[rows][:, has]
            filled[rows] = values[:, below] + (place - below) * (
                values[:, above] - values[:, below]
            )
    return filled


def census_values(
    wide: pd.DataFrame, long: LongTable, moments: list[Moment], log: ReadingLog
) -> Floats:
    """Return the populations as series × censuses, and warn of any rows that are lacking.

    A stratum with no row is taken as zero. An area with no row at all was not counted, so it stays
    NaN and is interpolated later.
    """
    assert long.calendar is not None
    counted = wide.notna().groupby(level="area").transform("any")
    for which, meaning in (
        (~counted, "interpolated from its other censuses"),
        (counted & wide.isna(), "taken as zero"),
    ):
        rows, columns = np.nonzero(which.to_numpy())
        areas = wide.index.get_level_values("area")[rows]
        places = dict.fromkeys(
            f"{x} in {long.calendar.shown[moments[at]]}"
            for x, at in zip(areas, columns, strict=True)
        )
        if places:
            log.warn(
                f"{long.table.name}: rows are lacking for {listing(places, 4)}, and the population "
                f"there is {meaning}. Write out every census, with 0 where nobody lived."
            )
    return wide.mask(counted & wide.isna(), 0.0).to_numpy()


def by_period(
    known: Floats,
    moments: list[Moment],
    long: LongTable,
    timeline: Timeline,
    fill: str | None,
    year_start: str | None,
) -> Floats:
    """Return each series' denominator in each of the counts' periods."""
    is_census, log = bool(long.plan.census), long.log
    calendar, ours = long.calendar, timeline.calendar
    assert calendar is not None
    values = np.full((len(known), len(timeline.labels)), np.nan)
    serving: list[list[int]] = (
        [[] for _ in timeline.labels]
        if is_census
        else _matching_periods(moments, calendar, timeline, year_start)
    )
    for position, columns in enumerate(serving):
        if columns:
            combine = np.sum if long.measure == "expected" else np.mean
            values[:, position] = combine(known[:, columns], axis=1)
    lacking = [
        x
        for x, columns in zip(timeline.labels, serving, strict=True)
        if not columns and x not in timeline.gaps
    ]
    if fill is None and lacking:
        raise long.table.fail(
            f"there is no denominator for period {listing(lacking, 4)}. It runs from "
            f"{calendar.shown[moments[0]]} to {calendar.shown[moments[-1]]}.",
            *_remedies(timeline, serving, calendar, moments),
        )
    if fill is not None:
        at = np.array([calendar.in_years(moment) for moment in moments])
        wanted = np.array([ours.in_years(moment) for moment in timeline.moments])
        values = np.where(np.isnan(values), fill_gaps(known, at, wanted, fill), values)
        how = "interpolated" if fill == "linear" else "that of the nearest period"
        if is_census:
            log.note(f"The population is {how} between censuses. A year's census is at 1 July.")
        elif lacking:
            log.note(f"The {long.measure} for {listing(lacking, 4)} is {how}.")
    return values


def _matching_periods(
    moments: list[Moment], theirs: Calendar, timeline: Timeline, year_start: str | None
) -> list[list[int]]:
    """Return for each period of the counts the denominator's periods that hold it or lie in it."""
    ours = timeline.calendar
    unit = max(ours.unit, theirs.unit, key=UNITS.index)
    theirs_in: dict[Moment, list[int]] = {}
    for at, moment in enumerate(moments):
        theirs_in.setdefault(theirs.holding(moment, unit), []).append(at)
    exact = {moment: [at] for at, moment in enumerate(moments)} if ours.unit == theirs.unit else {}

    def serving(moment: Moment) -> list[int]:
        if theirs.kind == "span" and ours.kind != "quarter" and isinstance(moment, date):
            return theirs_in.get(_financial_year(moment, ours, year_start), [])
        # A week that is known by its first day may belong to the next year, or the last.
        shifts = (0, 3, -3) if ours.kind == "date" and ours.unit == "week" else (0,)
        days = [moment + timedelta(x) for x in shifts] if isinstance(moment, date) else [moment]
        keys = [ours.holding(day, unit) for day in days]
        if unit == "week" and isinstance(moment, date):
            keys.append(theirs.holding(moment + timedelta(3 * (theirs.kind != "week")), unit))
        return exact.get(moment) or next((theirs_in[key] for key in keys if key in theirs_in), [])

    return [serving(moment) for moment in timeline.moments]


def _financial_year(start: date, calendar: Calendar, year_start: str | None) -> int:
    """Return the first year of the span, such as 2018/19, that a period lies in."""
    year, week, _ = (start + timedelta(3)).isocalendar()
    # A start that is named by its month applies to weeks too.
    in_weeks = calendar.kind == "week" and (year_start is None or year_start.isdecimal())
    year, number, usual = (year, week, 27) if in_weeks else (start.year, start.month, 4)
    return year - (number < (number_in_year(year_start or "") or usual))


def _remedies(
    timeline: Timeline, serving: list[list[int]], theirs: Calendar, moments: list[Moment]
) -> list[Remedy]:
    """Return the remedies for periods with no denominator, the best first.

    A lag of a year or two is best filled. A longer one is better left out.
    """
    covered = [at for at, columns in enumerate(serving) if columns]
    times = [timeline.calendar.in_years(moment) for moment in timeline.moments]
    first, last = theirs.in_years(moments[0]), theirs.in_years(moments[-1])
    beyond = max(first - times[0], times[-1] - last)
    between = any(first < time < last and not x for time, x in zip(times, serving, strict=True))
    remedies: list[Remedy] = [{"fill_denominator": "linear" if between else "nearest"}]
    if len(covered) > 2 and not between:
        ends = f"{timeline.labels[covered[0]]}..{timeline.labels[covered[-1]]}"
        remedies.insert(0 if beyond > 2.5 else 1, {"periods": ends})
    return remedies

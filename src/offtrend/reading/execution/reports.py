"""Read when each row was reported, from a list, a table of additions or a stack of releases."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from offtrend.core.reports import Reports
from offtrend.core.types import Floats, Integers
from offtrend.errors import counted
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import meant, moments_of, values_of
from offtrend.reading.execution.records import positions
from offtrend.reading.execution.selection import leave_out
from offtrend.reading.labels import readings
from offtrend.reading.numbers import MISSING
from offtrend.reading.timeline import Moment, Timeline, label_of
from offtrend.reading.words import is_unknown

# Where a step usually brings so many rows, one that brings none had no release.
_ROWS_IN_A_RELEASE = 10


def report_days(long: LongTable) -> Floats:
    """Return each entry's day of report as a number, or NaN if it is not known.

    A report may be dated by day, or written as the periods are.
    """
    column, periods = long.entries.of("reported")["reported"], long.plan.periods
    order = long.plan.reports.date_order or periods.date_order or "dmy"
    moments = moments_of(values_of(column.levels, periods), periods)
    if long.calendar and long.calendar.has_dates:
        days = {x: readings(meant(x, periods), order).get("date") for x in column.levels}
        moments |= {label: day for label, day in days.items() if day}
    odd = [x for x in column.take(long.kept).levels if x not in moments and not _is_blank(x)]
    if odd:
        raise long.fail(
            f"'{odd[0]}', in {long.lines(column.isin(odd) & long.kept)}, is not a date of report "
            "that can be set against the periods.",
            *[leave_out("(reported)", odd)] * (len(odd) <= 3),
        )
    return column.apply(lambda x: _number(moments[x]) if x in moments else np.nan, float)


def settle_reports(long: LongTable) -> None:
    """Date the reports, and leave out what is dated in the future or given again later."""
    assert long.calendar is not None
    if long.plan.rows == "running-totals":
        raise long.fail("running totals cannot have dates of report. Give each period's own cases.")
    days = long.reported = report_days(long)
    if np.isnan(days[long.kept]).all():
        raise long.fail("no row has a date of report.")
    starts = np.array([_number(x) for x in sorted(long.calendar.shown)])[long.time]
    # A period that is known by a date may be known by its last.
    starts = starts - (long.calendar.days - 1) * (long.calendar.kind == "date")
    if long.leave_out(starts > _latest(long), "periods after the latest report"):
        long.warn("left out the periods that begin after the latest report.")
    if (early := (days < starts) & long.kept & (long.least != 0)).any():
        long.warn(
            f"the date of report is before the period in {long.lines(early)}. Such cases are "
            "counted in their period, as if reported at once, so check for swapped dates."
        )
    if (undated := np.isnan(days) & long.kept).any():
        long.warn(
            f"there is no date of report in {long.lines(undated)}. Such cases are counted, as if "
            "reported at once, which makes delays look shorter."
        )
    long.reported = np.fmax(days, np.where(early | undated, starts, -np.inf))
    long.reporting = long.kept
    if long.plan.reports.are == "releases":
        long.leave_out(np.isfinite(_replaced_on(long)), "counts that a later release gives again")


def to_reports(long: LongTable, timeline: Timeline, row_of: Mapping[str, int]) -> Reports:
    """Return each report's addition to its cell, and say in the log what was found."""
    assert long.reported is not None
    period = positions(long, timeline)[long.time]
    used = long.reporting & (period >= 0)
    area = long.area.apply(lambda code: row_of.get(code, -1), int)
    used &= area >= 0
    count = np.where(long.least == long.most, long.least, 0)
    columns = [area[used], period[used], long.reported[used], count[used]]
    if long.plan.reports.are == "releases":
        # A release takes back the counts of the one before, and gives its own.
        replaced = _replaced_on(long)
        back = used & np.isfinite(replaced)
        undoing = [area[back], period[back], replaced[back], -count[back]]
        columns = [np.concatenate(pair) for pair in zip(columns, undoing, strict=True)]

    latest, ends = _latest(long), [_number(x) for x in timeline.moments]
    is_dated = isinstance(timeline.moments[0], date)
    step = (ends[-1] - ends[0]) / max(len(ends) - 1, 1) or 1
    if not is_dated and long.calendar and long.calendar.has_dates:  # grouped into years
        step, ends[-1], is_dated = 365.25, date(int(ends[-1]), 1, 1).toordinal(), True
    days = np.unique(long.reported[used & (long.reported <= latest)])
    # Releases that come once a period may be a day early or late. Daily reports have no such beat.
    is_regular = len(days) > 1 and np.median(np.diff(days)) > 0.7 * step
    age = np.floor((latest - columns[2]) / step + 0.5 * is_regular + 1e-9).clip(0).astype(int)
    rows = np.bincount(age)
    released = (rows > 0) | (np.median(rows[rows > 0]) < _ROWS_IN_A_RELEASE and not is_regular)
    released[0] = True
    ended = (round(latest - back * step) for back in range(len(rows)))
    dates = tuple(label_of("date", date.fromordinal(x) if is_dated else x) for x in ended)
    _describe(long, released, rows, dates, columns[3][age < len(rows) - 1])
    first_delay = int(max((latest - ends[-1]) / step, 0) + 1e-9)
    return Reports(columns[0], columns[1], age, columns[3], released, dates, first_delay)


def _describe(
    long: LongTable, released: np.ndarray, rows: Integers, dates: tuple[str, ...], counts: Floats
) -> None:
    gaps = int((~released).sum())
    falls = int((counts < 0).sum()) * (long.plan.reports.are != "releases")
    long.note(
        f"the reports run from {dates[-1]} to {dates[0]}"
        + f", with {counted(gaps, 'period')} in which none came" * bool(gaps)
        + f", and {counted(falls, 'revision')} downwards" * bool(falls)
        + ". What the first of them holds is taken as history, and says nothing of delays."
    )
    busy = np.flatnonzero(rows)
    if (
        len(busy) > 4
        and busy[1] > 3 * np.diff(busy[1:]).max()
        and rows[0] < np.median(rows[busy]) / 10
    ):
        column = long.entries.of("reported")["reported"]
        labels = column.take(long.reporting & (long.reported == _latest(long))).levels
        long.warn(
            f"the latest report, of {dates[0]}, is small and comes long after all the others. If "
            "its date is mistyped, every period is taken to be more complete than it is.",
            leave_out("(reported)", labels),
        )


def _latest(long: LongTable) -> float:
    """Return the day of the latest report. Groups share it, unless a rule chooses among reports."""
    assert long.reported is not None
    column, in_time = long.entries.of("reported")["reported"], np.ones(len(long.kept), dtype=bool)
    for rejected in long.rejections:
        if not np.isin(column.codes[rejected], column.codes[~rejected]).any():
            in_time &= ~rejected
    return float(np.nanmax(long.reported[in_time]))


def _replaced_on(long: LongTable) -> Floats:
    """Return the day of the next release whose periods include each entry's, or infinity."""
    assert long.reported is not None
    used = long.reporting
    spans = pd.Series(long.time[used]).groupby(long.reported[used]).agg(["min", "max"])
    times = np.arange(long.time.max() + 1)
    covers = (spans[["min"]].to_numpy() <= times) & (times <= spans[["max"]].to_numpy())
    days = np.where(covers, spans.index.to_numpy()[:, None], np.inf)
    following = np.vstack([np.minimum.accumulate(days[::-1])[::-1], np.full(len(times), np.inf)])
    release = np.searchsorted(spans.index, long.reported, "right")
    return np.where(used, following[release, long.time], np.inf)


def _number(moment: Moment) -> float:
    return moment.toordinal() if isinstance(moment, date) else moment


def _is_blank(label: str) -> bool:
    return label.lower() in MISSING or is_unknown(label)

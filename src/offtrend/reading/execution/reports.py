"""Read when each row was reported, from a list, a table of additions or a stack of releases."""

from collections.abc import Mapping
from datetime import date
from itertools import compress

import numpy as np
import pandas as pd

from offtrend.core.reports import Reports
from offtrend.core.types import Booleans, Floats
from offtrend.errors import counted, listing
from offtrend.reading.execution.coverage import in_time
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import label_as_read, moments_of, values_of
from offtrend.reading.execution.records import positions
from offtrend.reading.execution.report_clock import report_clock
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
        days = {x: readings(label_as_read(x, periods), order).get("date") for x in column.levels}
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
    """Set each entry's day of report, and leave out future periods and superseded counts."""
    assert long.calendar is not None
    if long.plan.rows == "running-totals":
        raise long.fail("running totals cannot have dates of report. Give each period's own cases.")
    days = long.reported = report_days(long)
    if np.isnan(days[long.kept]).all():
        raise long.fail("no row has a date of report.")
    moments = sorted(long.calendar.shown)
    starts = np.array([_number(x) for x in moments])
    # A period that is known by a date may be known by its last.
    starts = starts - (long.calendar.days - 1) * (long.calendar.kind == "date")
    is_future = starts > _latest(long)
    long.covered -= set(compress(moments, is_future))
    starts = starts[long.time]
    if long.leave_out(is_future[long.time], "periods after the latest report"):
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
        _name_absent_areas(long)


def to_reports(long: LongTable, timeline: Timeline, row_of: Mapping[str, int]) -> Reports:
    """Return each report's addition to its cell, and say in the log what was found."""
    assert long.reported is not None
    period = positions(long, timeline)[long.time]
    used = long.reporting & (period >= 0)
    area = long.area.apply(lambda code: row_of.get(code, -1), int)
    used &= area >= 0
    # A suppressed count is put in the middle of its range, since zero would lengthen the delays.
    count = np.nan_to_num(np.ceil((long.least + long.most) / 2), posinf=0)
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
    _, period, day, count = columns
    clock = report_clock(day, np.array(ends)[period], count, step, latest, ends[-1])
    age = clock.age[np.searchsorted(clock.days, day)]
    rows = np.bincount(age)
    released = (rows > 0) | (
        np.median(rows[rows > 0]) < _ROWS_IN_A_RELEASE and not clock.is_regular
    )

    def label(day: float) -> str:
        return label_of("date", date.fromordinal(round(day)) if is_dated else round(day))

    dates = tuple(label(clock.now - back * step) for back in range(len(rows)))
    _describe(long, released, dates, count[age < len(rows) - 1])
    if clock.now < day.max():
        long.warn(
            f"the reports after {dates[0]}, up to {label(latest)}, add next to nothing. They are "
            f"counted as of {dates[0]}, so check for a mistyped date or a stale release."
        )
    elif (clock.now < latest or not released[0]) and np.median(
        rows[rows > 0]
    ) >= _ROWS_IN_A_RELEASE:
        long.warn(
            f"nothing has been reported since {dates[int(released.argmax())]}, though the rest of "
            f"the table runs to {label(latest)}. An outbreak since then cannot be seen."
        )
    if abs(clock.days_late) > step / 3:
        long.warn(
            f"the latest release is {counted(round(abs(clock.days_late)), 'day')} off its usual "
            "day, and is taken to be as complete as those that came on time."
        )
    first_delay = int(max((clock.now - clock.days_late - ends[-1]) / step, 0) + 1e-9)
    return Reports(columns[0], period, age, count, released, dates, first_delay)


def _describe(long: LongTable, released: Booleans, dates: tuple[str, ...], counts: Floats) -> None:
    gaps = int((~released).sum())
    falls = int((counts < 0).sum()) * (long.plan.reports.are != "releases")
    long.note(
        f"the reports run from {dates[-1]} to {dates[0]}"
        + f", with {counted(gaps, 'period')} in which none came" * bool(gaps)
        + f", and {counted(falls, 'revision')} downwards" * bool(falls)
        + ". What the first of them holds is taken as history, and says nothing of delays."
    )


def _latest(long: LongTable) -> float:
    """Return the day of the latest report. Groups share it, unless a rule chooses among reports."""
    assert long.reported is not None
    return float(np.nanmax(long.reported[in_time(long, long.entries.of("reported")["reported"])]))


def _replaced_on(long: LongTable) -> Floats:
    """Return the day of the next release that has each entry's area and period, or infinity.

    A release has the periods from its first to its last, even where an area has no row for one.
    """
    assert long.reported is not None
    used, replaced = np.flatnonzero(long.reporting), np.full(len(long.time), np.inf)
    area = np.unique(long.area.codes[used], return_inverse=True)[1]
    following = np.full((area.max() + 1, long.time.max() + 1), np.inf)
    releases = pd.Series(used).groupby(long.reported[used]).indices
    for day in sorted(releases, reverse=True):
        areas, times = area[releases[day]], long.time[used[releases[day]]]
        replaced[used[releases[day]]] = following[areas, times]
        following[np.unique(areas), times.min() : times.max() + 1] = day
    return replaced


def _name_absent_areas(long: LongTable) -> None:
    """Warn of the areas that the release before the last one has, and the last one lacks."""
    assert long.reported is not None
    days = np.unique(long.reported[long.reporting])[-2:]
    before, now = (long.area.take(long.reporting & (long.reported == x)) for x in days[[0, -1]])
    if absent := sorted({*before.levels} - {*now.levels}):
        long.warn(f"the latest release lacks {listing(absent)}, whose earlier counts are kept.")


def _number(moment: Moment) -> float:
    return moment.toordinal() if isinstance(moment, date) else moment


def _is_blank(label: str) -> bool:
    return label.lower() in MISSING or is_unknown(label)

"""The periods that a table covers, though the rows that were chosen have no case in them."""

from dataclasses import replace

import numpy as np

from offtrend.core.types import Booleans
from offtrend.reading.columns import Column
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import moments_of, shown, values_of
from offtrend.reading.execution.span import chosen_span

# A gap of over this share of the whole span cuts off a mistyped date, and not a quiet spell.
_LONGEST_GAP = 1 / 3


def in_time(long: LongTable, *dates: Column) -> Booleans:
    """Mark the entries that no choice of time has left out.

    A condition whose two sides share no date is a choice of time, such as one year.
    """
    inside = np.ones(len(long.kept), dtype=bool)
    for rejected in long.rejections:
        if any(not np.isin(x.codes[rejected], x.codes[~rejected]).any() for x in dates):
            inside &= ~rejected
    return inside


def cover_other_groups(long: LongTable) -> None:
    """Add the periods of the rows that were not chosen to the calendar, as `covered`.

    Where an absent row means no cases, a rare disease's series runs for as long as the table does.
    """
    calendar, period = long.calendar, long.period
    assert calendar is not None and period is not None
    dates = (period, *long.entries.of("reported").values())
    unchosen = in_time(long, *dates) & np.any(long.rejections, axis=0)
    periods, own = long.plan.periods, calendar.shown
    others = moments_of(values_of(period.take(unchosen).levels, periods), periods)
    if not others:
        return
    every = sorted({*own, *others.values()})
    gaps = np.diff([calendar.in_years(moment) for moment in every])
    breaks = gaps > max(_LONGEST_GAP * gaps.sum(), 3 * gaps.min(initial=1))
    part = dict(zip(every, np.cumsum([0, *breaks]), strict=True))
    parts = {part[moment] for moment in own}
    others = {label: moment for label, moment in others.items() if part[moment] in parts}
    labels = shown(calendar.kind, others) | calendar.shown
    long.use_calendar(replace(calendar, moments=others | calendar.moments, shown=labels))
    long.covered = frozenset(others.values())
    long.span = chosen_span(long)

"""The periods that a table covers, though the rows that were chosen have no case in them."""

from dataclasses import replace

import numpy as np

from offtrend.reading.guessing.draft import Draft
from offtrend.reading.labels import readings
from offtrend.reading.timeline import Calendar, Moment, label_of
from offtrend.reading.weeks import week_start, weeks_in

# A gap of over this share of the whole span cuts off a mistyped date, and not a quiet spell.
_LONGEST_GAP = 1 / 3


def cover_other_groups(draft: Draft) -> frozenset[Moment]:
    """Add the periods of the rows that were not chosen to the calendar, and return them.

    Where an absent row means no cases, a rare disease's series runs for as long as the table does.
    A condition whose two sides share no period is a choice of time, such as one year, and what it
    leaves out stays out.
    """
    calendar, period = draft.calendar, draft.entries.period
    assert calendar is not None and period is not None
    in_time = np.ones(len(draft.kept), dtype=bool)
    for rejected in draft.rejections:
        if not np.isin(period.codes[rejected], period.codes[~rejected]).any():
            in_time &= ~rejected
    unchosen = in_time & np.any(draft.rejections, axis=0)
    others, own = _moments(list(period.take(unchosen).levels), calendar, draft), calendar.shown
    if not others:
        return frozenset()
    every = sorted({*own, *others.values()})
    gaps = np.diff([calendar.in_years(moment) for moment in every])
    breaks = gaps > max(_LONGEST_GAP * gaps.sum(), 3 * gaps.min(initial=1))
    part = dict(zip(every, np.cumsum([0, *breaks]), strict=True))
    parts = {part[moment] for moment in own}
    others = {label: moment for label, moment in others.items() if part[moment] in parts}
    plain = calendar.kind in ("date", "number")
    shown = {x: label_of(calendar.kind, x) if plain else label for label, x in others.items()}
    draft.use_calendar(
        replace(calendar, moments=others | calendar.moments, shown=shown | calendar.shown)
    )
    return frozenset(others.values())


def _moments(labels: list[str], calendar: Calendar, draft: Draft) -> dict[str, Moment]:
    """Read those of the labels that are written as the calendar's own are."""

    def read(label: str, order: str) -> Moment | None:
        value = readings(label, order).get(calendar.kind)
        if value is None or calendar.kind not in ("week", "span"):
            return value
        if calendar.kind == "span":
            return value[0]
        exists = 1 <= value[1] <= weeks_in(value[0], calendar.weeks)
        return week_start(value[0], value[1], calendar.weeks) if exists else None

    for order in ("dmy", "mdy", "ymd"):
        if all(read(label, order) == moment for label, moment in calendar.moments.items()):
            found = {label: read(label, draft.options.date_order or order) for label in labels}
            return {label: moment for label, moment in found.items() if moment is not None}
    return {}

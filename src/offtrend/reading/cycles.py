"""The cycles that a run of periods has."""

from datetime import date

from offtrend.reading.timeline import Timeline

_YEAR = 365.25


def cycles_of(timeline: Timeline) -> tuple[float, ...] | None:
    """Return the lengths, in periods, of a week and a year, where they span two or more.

    Periods that are only numbered give None.
    """
    first, last = timeline.moments[0], timeline.moments[-1]
    if isinstance(first, date) and isinstance(last, date):
        # Any one step may mislead: months differ in length, and a weekly date may be a day late.
        days = max((last - first).days / max(len(timeline.moments) - 1, 1), 1)
        by_month = days > 29
        days = (
            7 * round(days / 7) if 5 < days < 29 and abs(days / 7 - round(days / 7)) < 0.2 else days
        )
        per_year = 12 / round(days / 30.44) if by_month else _YEAR / days
        return tuple(float(cycle) for cycle in (7 / days, per_year) if cycle >= 2)
    if timeline.calendar.kind == "month name":
        return (12.0,)
    is_year = timeline.calendar.kind == "span" or (isinstance(first, int) and 1800 <= first <= 2100)
    return () if is_year else None

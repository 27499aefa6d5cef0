"""The range of periods that `--periods` asks for."""

from datetime import date, timedelta

from offtrend.errors import InputError
from offtrend.reading.labels import readings
from offtrend.reading.options import ReadOptions
from offtrend.reading.timeline import Calendar, Moment
from offtrend.reading.weeks import week_start

OUTSIDE = "periods outside the chosen range"


def chosen_span(calendar: Calendar, options: ReadOptions) -> frozenset[Moment]:
    if options.periods is None:
        return frozenset(calendar.shown)
    chosen = periods_in(options.periods, calendar, options, "--periods")
    if not chosen:
        ends = (calendar.shown[end(calendar.shown)] for end in (min, max))
        raise InputError(
            f"No period lies in {options.periods}. The table runs from {' to '.join(ends)}."
        )
    return frozenset(chosen)


def periods_in(span: str, calendar: Calendar, options: ReadOptions, flag: str) -> set[Moment]:
    first, dots, last = (part.strip() for part in span.partition(".."))
    chosen = set(calendar.shown)
    if first:
        start = _limits(first, calendar, options, flag)[0]
        chosen = {moment for moment in chosen if _place(moment, calendar) >= start}
    if last or not dots:
        end = _limits(last or first, calendar, options, flag)[1]
        chosen = {moment for moment in chosen if _place(moment, calendar) <= end}
    return chosen


def _place(moment: Moment, calendar: Calendar) -> int:
    middle = calendar.middle(moment)
    return middle.toordinal() if isinstance(middle, date) else middle


def _limits(label: str, calendar: Calendar, options: ReadOptions, flag: str) -> tuple[int, int]:
    """The first and last day of a period of any length or, with no dates, its number."""
    own = {shown: moment for moment, shown in calendar.shown.items()} | calendar.moments
    if label in own:
        return (_place(own[label], calendar),) * 2
    found = readings(label, options.date_order or "dmy") or readings(label, "mdy")
    usable = ("date", "month", "quarter", "week", "number") if calendar.has_dates else ()
    kinds = (calendar.kind, options.every, *(usable or ("number", "span", "numbered")))
    if (kind := next((str(kind) for kind in kinds if kind in found), None)) is None:
        form = "a period" if flag == "--since" else "FIRST..LAST"
        raise InputError(
            f"{flag} takes {form}, and '{label}' is not a period like the table's, "
            f"such as {next(iter(own))}."
        )
    value = found[kind]
    if not calendar.has_dates:
        return (value[0] if kind == "span" else value,) * 2
    if kind == "number":
        year = min(max(value, 1), 9999)
        return date(year, 1, 1).toordinal(), date(year, 12, 31).toordinal()
    start = week_start(value[0], value[1], calendar.weeks) if kind == "week" else value
    after = start + timedelta({"date": 1, "week": 7, "month": 32, "quarter": 93}[kind])
    return start.toordinal(), (
        after if kind in ("date", "week") else after.replace(day=1)
    ).toordinal() - 1

"""Choose one meaning for a whole column of periods."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from offtrend.errors import listing
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.selection import PERIOD, keep_only, leave_out
from offtrend.reading.guessing.vocabulary import split_header, unit_of
from offtrend.reading.identifiers import natural_order
from offtrend.reading.labels import (
    KINDS,
    has_foreign_month,
    is_dated,
    is_period,
    readings,
    unannotated,
)
from offtrend.reading.timeline import Calendar, Moment, label_of
from offtrend.reading.weeks import week_start, weeks_in
from offtrend.reading.words import is_total, is_unknown, words_of

_FORMS = "2011, 2011/12, 2011-03, 2011-Q1, 2011-W09 or 2011-03-31"
_EXCEL_EPOCH = date(1899, 12, 30)
_MMWR_WORDS = {"mmwr", "epiweek", "epi", "epidemiologica", "cdc"}


def read_calendar(draft: Draft) -> None:
    """Sets the draft's calendar and times, and leaves out the labels that are no period."""
    period = draft.entries.period
    assert period is not None
    labels = [x for x in period.take(draft.kept).levels if not is_period(x)]
    if totals := [label for label in labels if is_total(label)]:
        draft.leave_out_aloud(period.isin(totals), f"totals whose period is {listing(totals)}")
    unknown = [label for label in labels if is_unknown(label) or label in ("", "NA")]
    draft.leave_out_aloud(period.isin(unknown), "rows of unknown period")

    written = sorted(period.take(draft.kept).levels)
    mended = _mended(written, draft)
    kind, values = _read_all(sorted({mended.get(label, label) for label in written}), draft)
    values |= {label: values[meant] for label, meant in mended.items() if meant in values}
    weeks = draft.options.calendar if draft.options.calendar == "mmwr" else "iso"
    if kind == "week":
        weeks, values = _place_weeks(values, draft)
    elif kind == "span":
        _refuse_overlaps(values, draft)
        values = {label: first for label, (first, _) in values.items()}
    elif kind == "month name":
        values = _across_new_year(values, 12)
    elif kind in ("number", "numbered") and _unit(draft) == "week" and _is_season(values.values()):
        draft.note("the weeks are taken to run on over New Year.")
        kind, values = "numbered", _across_new_year(values, max(52, *values.values()))

    if annotated := [label for label in values if unannotated(label) != label]:
        read = listing((f"'{label}' as {unannotated(label)}" for label in annotated), 3)
        draft.warn(f"read {read}. A marked period may be provisional or incomplete.")
    plain = kind in ("date", "number") or (kind == "month" and any(map(has_foreign_month, values)))
    shown = {
        moment: label_of(kind, moment) if plain else unannotated(label)
        for label, moment in sorted(values.items(), reverse=True)
    }
    draft.use_calendar(Calendar(kind, values, shown, weeks))


def _mended(labels: list[str], draft: Draft) -> dict[str, str]:
    """Excel's numbers of days among dates, and a footnote's digit on the end of a year."""
    numbers = {label: int(label) for label in labels if re.fullmatch(r"\d{5}", label)}
    others = [readings(x) or readings(x, "mdy") for x in labels if x not in numbers]
    years = {found["number"] for found in others if 1800 <= found.get("number", 0) <= 2100}
    mended = {}
    if len(years) > len(numbers):
        near = range(min(years) - len(numbers), max(years) + len(numbers) + 1)
        mended = {x: x[:4] for x in numbers if int(x[:4]) in near and int(x[:4]) not in years}
    elif any("date" in found for found in others) or (draft.options.every and not others):
        mended = {
            x: str(_EXCEL_EPOCH + timedelta(n)) for x, n in numbers.items() if 20_000 < n < 60_000
        }
    if mended:
        draft.warn(
            f"read {listing((f'{label} as {meant}' for label, meant in mended.items()), 3)}."
        )
    return mended


def _unit(draft: Draft) -> str | None:
    layout = draft.layout
    if layout.spread and layout.spread.unit not in (None, "year"):
        return layout.spread.unit
    if layout.periods:
        return layout.periods.unit
    return unit_of(split_header(min(layout.spread.columns))[0]) if layout.spread else None


def _read_all(labels: list[str], draft: Draft) -> tuple[str, dict[str, Any]]:
    options = draft.options
    kinds = ("number", "numbered") if options.calendar == "generic" else KINDS
    if _unit(draft) in ("week", "month") and options.calendar != "generic":
        kinds = (str(_unit(draft)), *kinds)
    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    fits = [(kind, _fitting(labels, kind, order)) for kind in kinds for order in orders]
    whole = [(kind, values) for kind, values in fits if len(values) == len(labels)]
    if whole:
        kind, values = whole[0]
    else:
        # Pooled years can outnumber the single years that they are made of.
        kind, values = max(fits, key=lambda x: len(x[1]) * (1 if x[0] != "span" else 0.3))
        _leave_out_longer([label for label in labels if label not in values], kind, values, draft)
    year_first = {} if options.date_order or kind != "date" else _fitting(labels, kind, "ymd")
    if year_first.keys() != values.keys() or year_first == values:
        year_first = {}
    elif draft.request.roles:
        draft.note("dates with a year of two digits are read as SaTScan reads them, year first.")
        return kind, year_first
    for other in (x for k, x in fits if k == kind and x.keys() == values.keys() and x != values):
        if draft.request.roles:
            return kind, other  # SaTScan writes the month first
        label = next(label for label in values if other[label] != values[label])
        meanings = dict(zip((*orders, "ymd"), (values, other, year_first), strict=False))
        tries = sorted((x for x in meanings.items() if x[1]), key=lambda x: _unevenness(x[1]))
        raise draft.fail(
            f"the date {label} could be {values[label]} or {other[label]}. "
            "Settle it with --date-order.",
            *({"date_order": order} for order, _ in tries),
        )
    if year_first and _days_spanned(year_first) < _days_spanned(values) / 2:
        label = next(label for label in values if year_first[label] != values[label])
        draft.warn(
            f"the date {label} is read as {values[label]}, but may be {year_first[label]}.",
            {"date_order": "ymd"},
        )
    return kind, values


def _days_spanned(dates: dict[str, Any]) -> int:
    return (max(dates.values()) - min(dates.values())).days


def _unevenness(dates: dict[str, Any]) -> float:
    steps = np.diff(sorted({day.toordinal() for day in dates.values()}))
    return float(steps.max() // steps.min()) - steps.min() / 1000 if len(steps) else 0


def _fitting(labels: list[str], kind: str, order: str) -> dict[str, Any]:
    values = {x: readings(x, order)[kind] for x in labels if kind in readings(x, order)}
    # 2010-11 is a month among 2010-12, and a span among 2011-12.
    if kind == "span" and len({last - first for first, last in values.values()}) > 1:
        return {x: span for x, span in values.items() if "week" not in readings(x)}
    if kind == "numbered" and len({words_of(label)[0] for label in values}) > 1:
        return {}
    return values


def _leave_out_longer(odd: list[str], kind: str, values: dict[str, Any], draft: Draft) -> None:
    """Years among months, and pooled years among single ones, count the same cases again."""

    def year(value: Any) -> int:
        return value[0] if isinstance(value, tuple) else getattr(value, "year", value)

    covered = {year(value) for value in values.values()}
    longer = KINDS[KINDS.index(kind) + 1 :] if kind in ("date", "month") else ("number",)
    longer = ("span", *(() if kind in ("number", "span") else longer))
    stray = [
        label
        for label in odd
        if not is_dated(label)
        or not any(year(x) in covered for k, x in readings(label).items() if k in longer)
        or (kind == "date" and "date" in readings(label) | readings(label, "mdy"))
    ]
    if not values and draft.options.calendar == "generic":
        raise draft.fail(f"periods such as {odd[0]} are not plain numbers.", {"calendar": "iso"})
    if stray or not values:
        stray = stray or odd
        unreadable = [label for label in stray if not is_period(label)]
        fault = (
            f"'{unreadable[0]}' is not a period"
            if unreadable
            else f"{listing([*list(values)[:1], *stray], 4)} are not periods of one kind"
        )
        remedies = [leave_out(PERIOD, stray)] if len(values) > max(2, len(stray)) else []
        raise draft.fail(f"{fault}. Write periods all alike, such as {_FORMS}.", *remedies)
    assert draft.entries.period is not None
    reason = f"totals over longer periods ({listing(odd, 3)})"
    draft.leave_out_aloud(draft.entries.period.isin(odd), reason)


def _refuse_overlaps(spans: dict[str, tuple[int, int]], draft: Draft) -> None:
    def overlap(one: tuple[int, int], later: tuple[int, int]) -> bool:
        # 2010/11 and 2011/12 share no day, and nor by custom do 2010-2015 and 2015-2020.
        return later != one and later[0] < one[1] + (one[1] - one[0] not in (1, 5, 10))

    ordered = sorted(spans, key=lambda label: spans[label])
    for one, later in pairwise(ordered):
        if overlap(spans[one], spans[later]):
            apart = [ordered[-1]]
            for label in reversed(ordered[:-1]):
                apart = apart if overlap(spans[label], spans[apart[0]]) else [label, *apart]
            raise draft.fail(
                f"'{one}' is a pooled span of years that overlaps the next, '{later}'. Each case "
                "would count several times, so such periods are unsuitable. Use single years, or "
                "spans that do not overlap.",
                *([keep_only(PERIOD, *apart)] if len(apart) > 2 else []),
            )


def _place_weeks(weeks: dict[str, tuple[int, int]], draft: Draft) -> tuple[str, dict[str, Moment]]:
    present = set(weeks.values())

    def misfits(calendar: str) -> int:
        """Weeks 53 that this calendar lacks, and those that it has and the table skips."""
        long = {year for year, _ in present if weeks_in(year, calendar) == 53}
        stray = [year for year, week in present if week == 53 and year not in long]
        skipped = [y for y in long if {(y, 52), (y + 1, 1)} <= present and (y, 53) not in present]
        return 2 * len(stray) + len(skipped)

    headers = draft.layout.periods.headers if draft.layout.periods else []
    said = any(_MMWR_WORDS.intersection(words_of(header)) for header in headers)
    calendar = draft.options.calendar or min(
        ("mmwr", "iso") if said else ("iso", "mmwr"), key=misfits
    )
    if calendar == "mmwr" and not said and not draft.options.calendar:
        text = "the weeks are taken as MMWR weeks, since the years that have a week 53 fit those."
        draft.warn(text, {"calendar": "iso"})
    else:
        draft.note(f"the weeks are {calendar.upper()} weeks.")
    placed: dict[str, Moment] = {
        label: week_start(year, week, calendar)
        for label, (year, week) in weeks.items()
        if 1 <= week <= weeks_in(year, calendar)
    }
    assert draft.entries.period is not None
    if stray := sorted(weeks.keys() - placed.keys(), key=natural_order):
        reason = f"weeks that are unknown, or not in the calendar ({listing(stray, 3)})"
        draft.leave_out_aloud(draft.entries.period.isin(stray), reason)
    return calendar, placed


def _is_season(weeks: Iterable[int]) -> bool:
    present = sorted(set(weeks))
    return present[0] == 1 and present[-1] in (52, 53) and np.diff(present).max() > 4


def _across_new_year(numbers: dict[str, int], size: int) -> dict[str, Moment]:
    """Periods with no year start after their longest break, so November precedes January."""
    present = np.array(sorted(set(numbers.values())))
    first = present[np.diff(present, prepend=present[-1] - size).argmax()]
    return {label: number + size * int(number < first) for label, number in numbers.items()}

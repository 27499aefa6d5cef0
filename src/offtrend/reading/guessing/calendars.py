"""Choose one meaning for a whole column of periods."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from offtrend.errors import counted, listing
from offtrend.reading.execution.periods import label_as_read, read_calendar, values_of
from offtrend.reading.execution.selection import leave_out
from offtrend.reading.execution.strictness import check_periods_are_read
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.vocabulary import split_header, unit_of
from offtrend.reading.labels import KINDS, is_dated, is_period, readings
from offtrend.reading.plan.model import PERIOD
from offtrend.reading.weeks import weeks_in
from offtrend.reading.words import is_total, is_unknown, words_of

_FORMS = "2011, 2011/12, 2011-03, 2011-Q1, 2011-W09 or 2011-03-31"
_MMWR_WORDS = {"mmwr", "epiweek", "epi", "epidemiologica", "cdc"}


def choose_calendar(draft: Draft) -> None:
    """Say in the plan what the labels mean, and leave out those that are no period."""
    periods = draft.plan.periods
    labels = [x for x in _labels(draft) if not is_period(label_as_read(x, periods))]
    totals = [label for label in labels if is_total(label)]
    draft.exclude_and_warn(
        PERIOD, totals, f"totals whose period is {listing(totals)}", "so labelled"
    )
    if totals and draft.plan.leave_out[-1].column == PERIOD:  # next year's total is one too
        general = (re.sub(r"\d+", "{any}", label) for label in totals)
        draft.plan.leave_out[-1].values = list(dict.fromkeys(general))
    unknown = [label for label in labels if is_unknown(label) or label in ("", "NA")]
    draft.exclude_and_warn(PERIOD, unknown, "rows of unknown period", "so labelled")
    if periods.kind is None:
        _mend_numbers(_labels(draft), draft)
    if periods.kind in (None, "date"):
        _choose_kind(sorted({label_as_read(label, periods) for label in _labels(draft)}), draft)
    values = values_of(_labels(draft), periods)
    if periods.kind == "week":
        _choose_weeks(set(values.values()), draft)
        _leave_out_misplaced_weeks(values, draft)
    elif periods.kind in ("month name", "week number") and periods.year_start is None and values:
        # Periods with no year start after their longest break, so November precedes January.
        present = np.array(sorted(set(values.values())))
        size = 12 if periods.kind == "month name" else max(52, present[-1])
        periods.year_start = str(present[np.diff(present, prepend=present[-1] - size).argmax()])
        draft.explain("periods", "year_start", why="it follows the longest break")
    read_calendar(draft)
    check_periods_are_read(draft)


def _labels(draft: Draft) -> list[str]:
    assert draft.period is not None
    return sorted(draft.period.take(draft.kept).levels)


def _mend_numbers(labels: list[str], draft: Draft) -> None:
    """Decide whether labels of five digits are spreadsheet dates, or years with a footnote."""
    periods = draft.plan.periods
    numbers = {label: int(label) for label in labels if re.fullmatch(r"\d{5}", label)}
    others = [readings(x) or readings(x, "mdy") for x in labels if x not in numbers]
    years = {found["number"] for found in others if found.get("number") in thresholds.YEARS}
    steps = set(np.diff(sorted(numbers.values())))
    remedies = []
    if len(years) > len(numbers):
        near = range(min(years) - len(numbers), max(years) + len(numbers) + 1)
        mended = {x: x[:4] for x in numbers if int(x[:4]) in near and int(x[:4]) not in years}
        periods.read_as = (mended | (periods.read_as or {})) or None
        draft.explain("periods", "read_as", why="the last digit looks like a footnote's")
    elif periods.serial_dates is None and draft.request.options.calendar != "generic":
        # Dates among them, or steps of a week or more, set them apart from a year and its quarter.
        are_days = _unit(draft) in ("date", "day") or min(steps, default=0) >= 7 or periods.every
        are_days = are_days or all(x in thresholds.RECENT_SERIAL_DATES for x in numbers.values())
        if numbers and (any("date" in x for x in others) or (are_days and not others)):
            periods.serial_dates = True
            draft.explain("periods", "serial_dates", why=f"{min(numbers)} is a day as Excel counts")
            remedies = [{"calendar": "generic"}] * (not others)
    if changed := [
        f"{x} as {label_as_read(x, periods)}" for x in numbers if label_as_read(x, periods) != x
    ]:
        draft.warn(f"read {listing(changed, 3)}.", *remedies)


def _unit(draft: Draft) -> str | None:
    layout = draft.layout
    if layout.spread and layout.spread.unit not in (None, "year"):
        return layout.spread.unit
    if layout.periods:
        return layout.periods.unit
    return unit_of(split_header(min(layout.spread.columns))[0]) if layout.spread else None


def _choose_kind(labels: list[str], draft: Draft) -> None:
    """Choose the first kind of period, and order of day and month, that all the labels fit."""
    periods = draft.plan.periods
    kinds: tuple[str, ...] = KINDS
    if periods.kind or draft.request.options.calendar == "generic":
        kinds = (periods.kind,) if periods.kind else ("number", "numbered")
    elif _unit(draft) in ("week", "month"):
        kinds = (str(_unit(draft)), *kinds)
    orders = [periods.date_order] if periods.date_order else ["dmy", "mdy"]
    fits = [(kind, order, _fitting(labels, kind, order)) for kind in kinds for order in orders]
    # Pooled years can outnumber the single years that they are made of.
    kind, order, values = next(
        (fit for fit in fits if len(fit[2]) == len(labels)),
        max(fits, key=lambda x: len(x[2]) * (thresholds.WEIGHT_OF_SPANS if x[0] == "span" else 1)),
    )
    if len(values) < len(labels):
        _leave_out_longer([label for label in labels if label not in values], kind, values, draft)
    if kind == "number" and all(value in thresholds.YEARS for value in values.values()):
        kind = "year"
    elif kind in ("number", "numbered") and _unit(draft) == "week" and _is_season(values.values()):
        draft.note("the weeks are taken to run on over any New Year.")
        kind = "week number"
    periods.kind = kind  # type: ignore[assignment]
    examples = listing([*values][:: max(len(values) - 1, 1)])
    draft.explain("periods", "kind", why=f"{counted(len(values), 'label')} fit, such as {examples}")
    if kind == "date" and periods.date_order is None:
        _choose_order(order, values, draft)


def _choose_order(order: str, values: dict[str, Any], draft: Draft) -> None:
    fits = {x: _fitting(list(values), "date", x) for x in ("dmy", "mdy", "ymd")}
    if all(dates == values for dates in fits.values()):
        return
    others = {
        x: dates for x, dates in fits.items() if dates.keys() == values.keys() and dates != values
    }
    why = "no other order gives a date for every label"
    if others and draft.request.is_satscan:
        order, why = max(others), "SaTScan writes the year first, or else the month"
        draft.note(f"dates such as {next(iter(values))} are read as SaTScan reads them ({order}).")
    elif other := others.get("mdy"):
        label = next(label for label in values if other[label] != values[label])
        tries = sorted(({order: values} | others).items(), key=lambda x: _unevenness(x[1]))
        raise draft.fail(
            f"the date {label} could be {values[label]} or {other[label]}. "
            "Settle it with --date-order.",
            *({"date_order": order} for order, _ in tries),
        )
    elif other := others.get("ymd"):
        why = "the year is seldom first where it has two digits"
        label = next(label for label in values if other[label] != values[label])
        if _days_spanned(other) < _days_spanned(values) / 2:
            text = f"the date {label} is read as {values[label]}, but may be {other[label]}."
            draft.warn(text, {"date_order": "ymd"})
    draft.plan.periods.date_order = order  # type: ignore[assignment]
    draft.explain("periods", "date_order", why=why)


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
    """Leave out the `odd` labels as totals over longer periods, or refuse them if not.

    Years among months, and pooled years among single ones, count the same cases again.
    """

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
    if not values and draft.request.options.calendar == "generic":
        raise draft.fail(f"periods such as {odd[0]} are not plain numbers.", {"calendar": "iso"})
    if stray or not values:
        stray = stray or odd
        unreadable = [label for label in stray if not is_period(label)]
        fault = (
            f"'{unreadable[0]}' is not a period"
            if unreadable
            else f"{listing([*list(values)[:1], *stray], 4)} are not periods of one kind"
        )
        remedies = [leave_out("period", stray)] if len(values) > max(2, len(stray)) else []
        raise draft.fail(f"{fault}. Write periods all alike, such as {_FORMS}.", *remedies)
    reason = f"totals over longer periods ({listing(odd, 3)})"
    draft.exclude_and_warn(PERIOD, odd, reason, "the shorter periods cover the same years")


def _choose_weeks(present: set[tuple[int, int]], draft: Draft) -> None:
    def misfits(calendar: str) -> int:
        """Count the weeks 53 that this calendar lacks, and those of its that the table skips."""
        long = {year for year, _ in present if weeks_in(year, calendar) == 53}
        stray = [year for year, week in present if week == 53 and year not in long]
        skipped = [y for y in long if {(y, 52), (y + 1, 1)} <= present and (y, 53) not in present]
        return 2 * len(stray) + len(skipped)

    periods, headers = draft.plan.periods, draft.layout.periods
    said = headers and any(_MMWR_WORDS.intersection(words_of(x)) for x in headers.headers)
    if periods.calendar is None:
        usual, other = ("mmwr", "iso") if said else ("iso", "mmwr")
        periods.calendar = "iso" if min(usual, other, key=misfits) == "iso" else "mmwr"
        why = "the years that have a week 53 fit those"
        is_open = misfits(usual) == misfits(other)
        by_default = "the header says so" if said else "the usual weeks; the labels fit either"
        draft.explain("periods", "calendar", why=by_default if is_open else why)
        if periods.calendar == "mmwr" and not said:
            draft.warn(f"the weeks are taken as MMWR weeks, since {why}.", {"calendar": "iso"})
            return
    draft.note(f"the weeks are {str(periods.calendar).upper()} weeks.")


def _leave_out_misplaced_weeks(weeks: dict[str, tuple[int, int]], draft: Draft) -> None:
    """Leave out a first or last week that seems to have been given the wrong year.

    With calendar years, the days around New Year land a year away from the weeks beside them.
    """
    present = sorted({week for week in weeks.values() if week[1] <= 53})
    for end, beside, numbers in ((-1, -2, (52, 53)), (0, 1, (1,))) * (len(present) > 3):
        (year, week), (next_year, next_week) = present[end], present[beside]
        is_apart = year == next_year and abs(week - next_week) > thresholds.WEEKS_APART
        if week in numbers and is_apart:
            labels = [label for label in weeks if weeks[label] == (year, week)]
            why = (
                f"the table seems to pair calendar years with ISO weeks, so that {labels[0]} holds "
                f"days of {'January' if end else 'December'} {year}"
            )
            draft.exclude(PERIOD, labels, "weeks that were given the wrong year", why)
            draft.warn(
                f"left out {labels[0]}, which lies far from the other weeks: {why}. The weeks at "
                "each New Year may then be wrong too, so count from dates, or use the ISO year."
            )


def _is_season(weeks: Iterable[int]) -> bool:
    present = sorted(set(weeks))
    if present[0] > 52 / 2 and present[-1] <= 53:  # a season that has yet to reach January
        return True
    return (
        present[0] == 1
        and present[-1] in (52, 53)
        and np.diff(present).max() > thresholds.WEEKS_APART
    )

"""Join a year to its months or weeks, where the year may be a season or a financial year."""

from collections.abc import Callable, Mapping

import numpy as np

from offtrend.errors import InputError
from offtrend.reading.columns import Column, combine, first_rows
from offtrend.reading.guessing.period_columns import within_year
from offtrend.reading.labels import has_foreign_month, readings, unannotated
from offtrend.reading.log import ReadingLog
from offtrend.reading.months import ENGLISH
from offtrend.reading.words import is_total, is_unknown

_MARKS = {"week": "-W", "month": "-", "quarter": "-Q"}
_PER_YEAR = {"week": 53, "month": 12}
# April, as in the United Kingdom, and the usual start of the influenza season.
_USUAL_START = {"week": 40, "month": 4}


def join_periods(
    parts: Mapping[str | None, Column], year_start: str | None, name: str, log: ReadingLog
) -> Column:
    """One label from each row's year, and its month, quarter or week, and perhaps its day."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    if "day" in parts:
        ordered = [parts[unit] for unit in ("year", "month", "day")]
        return Column.joined(ordered, _unless_marked(lambda *x: "-".join(map(within_year, x))))
    (unit,) = (str(unit) for unit in parts if unit != "year")
    years, within = parts["year"], parts[unit]
    start = (
        None if unit == "quarter" else _first_of_year(years, within, unit, year_start, name, log)
    )

    is_foreign = any(map(has_foreign_month, within.levels))

    def label(year: str, part: str) -> str:
        number, first = _number(part), _first_year(year)
        if number is None or first is None or (start is None and not is_foreign):
            return unannotated(year).removesuffix(".0") + _MARKS[unit] + within_year(part)
        return f"{first + (number < (start or 0))}{_MARKS[unit]}{number:02}"

    return Column.joined([years, within], _unless_marked(label))


def _unless_marked(join: Callable[..., str]) -> Callable[..., str]:
    """A blank, a total or an unknown in any part stands for the whole."""
    return lambda *x: (
        next((p for p in x if not p or is_total(p) or is_unknown(p)), None)
        or (join(*x) if all(x) else "")
    )


def _number(part: str) -> int | None:
    text = within_year(part)
    return int(text) if text.isdecimal() else readings(part).get("month name")


def _first_year(year: str) -> int | None:
    found = readings(year)
    return found["span"][0] if "span" in found else found.get("number")


def _first_of_year(
    years: Column, within: Column, unit: str, given: str | None, name: str, log: ReadingLog
) -> int | None:
    """The month or week that opens the year, or None for a calendar year."""
    size = _PER_YEAR[unit]
    if given is not None:
        if not 1 <= (start := _number(given) or 0) <= size:
            raise InputError(f"--year-start must be a {unit} from 1 to {size}, not '{given}'.")
        return start
    by_year: dict[str, list[int]] = {}
    for row in first_rows(combine([years.codes, within.codes])):
        if 1 <= (number := _number(within[row]) or 0) <= size:
            by_year.setdefault(years[row], []).append(number)
    listed = max(by_year.values(), key=len, default=[1])
    is_season = years.share(lambda year: "span" in readings(year)) > 0.5
    if _runs_over_new_year(listed, size) and (is_season or len(listed) >= 6):
        start, doubtful = listed[0], not is_season
    elif is_season:
        start, doubtful = _after_break({x for numbers in by_year.values() for x in numbers}, unit)
    else:
        return None
    first = ENGLISH[start - 1].title() if unit == "month" else f"week {start}"
    text = f"{name}: each year, such as {years[0]}, is taken to start in {first}."
    others = (1, 4, 7, 10) if unit == "month" else (1, 27, 40)
    if doubtful:
        log.warn(text, *({"year_start": str(other)} for other in others if other != start))
    else:
        log.note(text)
    return start


def _runs_over_new_year(listed: list[int], size: int) -> bool:
    """Whether the rows go as 51, 52, 1, 2. A year that only opens with week 53 does not."""
    steps = np.diff(listed)
    in_order = (steps != 1).sum() == 1 and listed[-1] < listed[0] < 52
    return bool(in_order and 1 in listed and max(listed) >= min(size, 52))


def _after_break(numbers: set[int], unit: str) -> tuple[int, bool]:
    """The start that the break between seasons shows, or the usual one and that it is a guess."""
    present = np.array(sorted(numbers or {1}))
    breaks = np.diff(present, prepend=present[-1] - _PER_YEAR[unit])
    if breaks[1:].max(initial=0) > 2:
        return int(present[1 + breaks[1:].argmax()]), False
    return _USUAL_START[unit], True

"""What one label of a period could mean. A plan says which kind holds for a whole column."""

import functools
import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from offtrend.reading.months import english_month, month_number
from offtrend.reading.words import fold

# In order of preference, where all of a column's labels could be of several kinds.
KINDS = ("span", "date", "month", "week", "quarter", "month name", "number", "numbered")

_MONTH = r"([^\W\d_]{3,})\.?"
_YEAR = r"([12]\d{3})"
_GAP = r"[-/._, ]*"
_OF = rf"{_GAP}(?:de |del |of )?"
_WEEK = r"(?:w(?:eek|k|oche)?|kw|cw|ew|s(?:e|m|em|emaine|emana)?|v|uge|uke)\.? ?"
_QUARTER = r"(?:q(?:uarter|tr|uartal)?|t(?:rim(?:estre)?)?|kw?|kv)\.? ?"
_DAYS = "mon|tue|wed|thu|fri|sat|sun"
_WEEKDAY = rf"(?:(?:{_DAYS})[a-z]*,? )?"
_TIME = re.compile(r"[ t]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_LEAD = re.compile(
    r"^((week|year|quarter|month) (ending|ended|beginning|commencing|starting|of|to)"
    r"|w/[ec]|mid|w\d\d?(?= \d{4}-\d\d-\d\d))[-: ]+"
)
_ANNOTATION = re.compile(
    r"(\s*[\[(][^\])]*[\])]|\s*[*†‡#¹²³⁴⁵]+|(?<=\d)\s*[pre]|\s\d\)"
    r"|[-,\s]+(provis\w+|prelim\w+|vorl\w+|revised|final|estimated?|partial|incomplete|ytd))+$",
    re.IGNORECASE,
)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[-/._](\d{1,2})[-/._](\d{4}|\d\d)")
_NUMBERED = r"[^\W\d]+[-_. ]*(\d{1,9})"


def full_year(text: str) -> int:
    return int(text) if len(text) > 2 else int(text) + (2000 if int(text) < 50 else 1900)


def _month(name: str) -> int:
    if (number := int(name) if name.isdecimal() else month_number(name)) is None:
        raise ValueError
    return number


def _span(first: str, last: str) -> tuple[int, int]:
    years = int(last) - int(first) if len(last) == 4 else (int(last) - int(first)) % 100
    if years < 1 or (len(last) == 2 and years > 10):
        raise ValueError
    return int(first), int(first) + years


def _week(year: str, week: str) -> tuple[int, int]:
    if int(week) > 53 and week != "99":
        raise ValueError
    return int(year), int(week)


def _week_from(year: str, weekday: str, week: str) -> date:
    """Return the first day of a week such as DHIS2's 2024SunW1. Week 1 holds 4 January."""
    fourth = date(int(year), 1, 4)
    back = (fourth.weekday() - _DAYS.split("|").index(weekday)) % 7
    return fourth + timedelta(7 * (_week(year, week)[1] - 1) - back)


def _quarter(year: str, quarter: str) -> date:
    return date(int(year), 3 * int(quarter) - 2, 1)


def _day(day: str, month: str, year: str) -> date:
    return date(full_year(year), _month(month), int(day))


_FORMATS: list[tuple[str, str, Callable[..., Any]]] = [
    ("span", rf"(?:fy ?)?{_YEAR} ?(?:[-/–_]|to)? ?(\d\d|\d{{4}})", _span),
    ("date", rf"{_YEAR}[-/._](\d\d?)[-/._](\d\d?)", lambda y, m, d: _day(d, m, y)),
    ("date", rf"{_YEAR}(\d\d)(\d\d)", lambda y, m, d: _day(d, m, y)),
    ("date", rf"{_YEAR}{_GAP}{_MONTH}{_GAP}(\d\d?)", lambda y, m, d: _day(d, m, y)),
    ("date", rf"{_WEEKDAY}(\d\d?)(?:st|nd|rd|th|er)?{_OF}{_MONTH}{_OF}(\d{{4}}|\d\d)", _day),
    (
        "date",
        rf"{_WEEKDAY}{_MONTH}[ -](\d\d?)(?:st|nd|rd|th)?,?[ -]{_YEAR}",
        lambda m, d, y: _day(d, m, y),
    ),
    ("date", rf"{_YEAR}({_DAYS})w(\d\d?)", _week_from),
    ("month", rf"{_YEAR}(?:{_GAP}mm?|[-/_ ]|(?=\d\d$))(\d\d?)", lambda y, m: _day("1", m, y)),
    ("month", rf"{_YEAR}\.(\d\d)", lambda y, m: _day("1", m, y)),
    ("month", rf"(\d\d?)[-/.]{_YEAR}", lambda m, y: _day("1", m, y)),
    ("month", rf"{_MONTH}{_OF}'?(\d{{4}}|\d\d)", lambda m, y: _day("1", m, y)),
    ("month", rf"{_YEAR}{_GAP}{_MONTH}", lambda y, m: _day("1", m, y)),
    ("week", rf"{_YEAR}(?:{_GAP}{_WEEK}|[-/_ ]|(?=\d\d$))(\d\d?)", _week),
    ("week", rf"{_YEAR}\.(\d\d)", _week),
    ("week", rf"{_WEEK}(\d\d?){_GAP}{_YEAR}", lambda w, y: _week(y, w)),
    ("week", rf"(\d\d?)[-/]{_YEAR}", lambda w, y: _week(y, w)),
    ("quarter", rf"{_YEAR}(?:[-/]\d\d)?{_GAP}{_QUARTER}0?([1-4])", _quarter),
    ("quarter", rf"{_QUARTER}([1-4]){_GAP}{_YEAR}(?:[-/]\d\d)?", lambda q, y: _quarter(y, q)),
    ("quarter", rf"([1-4])[.o]? ?{_QUARTER}{_GAP}{_YEAR}", lambda q, y: _quarter(y, q)),
    ("month name", _MONTH, _month),
    ("number", r"(-?\d{1,9})(?:[.,]0+)?", int),
    ("number", rf"{_YEAR}jj00", int),  # a year, to Statistics Netherlands
    ("numbered", _NUMBERED, int),
]
_PATTERNS = [(kind, re.compile(pattern), read) for kind, pattern, read in _FORMATS]


@functools.lru_cache(maxsize=200_000)
def readings(label: str, order: str = "dmy") -> dict[str, Any]:
    """Return what a label means as each kind of period that it could be.

    `order` settles a date such as 01/02/2024.
    """
    if len(label) > 60:
        return {}
    return _readings(unannotated(label), order)


def unannotated(label: str) -> str:
    """Return a label without its annotation, as '2021' for '2021 (provisional)' or '2021*'."""
    return _ANNOTATION.sub("", label) or label


def is_period(label: str) -> bool:
    return bool(readings(label) or readings(label, "mdy"))


def is_dated(label: str) -> bool:
    """Say whether the label places itself in the calendar, as a plain number does not."""
    if not re.search(r"\d", label):
        return False
    found = readings(label) or readings(label, "mdy")
    year = 1800 <= found.get("number", 0) <= 2100
    calendar = [found[kind] for kind in KINDS[:5] if kind in found]
    years = [value.year if isinstance(value, date) else value[0] for value in calendar]
    return year or any(1800 <= value <= 2100 for value in years)


def has_foreign_month(label: str) -> bool:
    words = re.findall(r"[^\W\d_]{3,}", fold(unannotated(label)))
    return any(english_month(word) is None and month_number(word) for word in words)


def _readings(label: str, order: str) -> dict[str, Any]:
    text = _LEAD.sub("", _TIME.sub("", fold(label)))
    found: dict[str, Any] = {}
    # A range of days is known by its first.
    if (ends := re.fullmatch(r"(.{8,}?)(?: (?:to|-|–|bis|au) |/(?=\d{4}-))(.{8,})", text)) and all(
        "date" in _readings(end, order) for end in ends.groups()
    ):
        text = ends[1]
    attempts: list[tuple[str, Callable[..., Any], tuple[str, ...]]]
    if numeric := _DAY_AND_MONTH.fullmatch(text):
        part = dict(zip(order, numeric.groups(), strict=True))
        attempts = [("date", _day, (part["d"], part["m"], part["y"]))] * (len(part["y"]) > 1)
    else:
        matches = ((kind, read, pattern.fullmatch(text)) for kind, pattern, read in _PATTERNS)
        attempts = [(kind, read, match.groups()) for kind, read, match in matches if match]
    for kind, read, parts in attempts:
        try:
            found.setdefault(kind, read(*parts))
        except ValueError:
            continue
    return found

"""Put period labels in time order, equally spaced, with any gaps filled."""

import calendar
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from offtrend.errors import InputError, listing
from offtrend.reading.options import MAX_PERIODS

# A period's place in time: a year or plain number, or the day on which it starts.
Moment = int | date

_MONTHS = "january february march april may june july august september october november december"
_MONTH = r"((?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)\.?"
_YEAR = r"([12]\d{3})"
_GAP = r"[-/._, ]*"
_MIDNIGHT = re.compile(r"[ t]0?0:00(:00(\.0+)?)?(z|[+-]\d\d:?\d\d)?$| 12:00(:00)? am$")
_DAY_AND_MONTH = r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)"


def full_year(text: str) -> int:
    return int(text) if len(text) > 2 else int(text) + (2000 if int(text) < 50 else 1900)


def _month(name: str) -> int:
    return [month.startswith(name) for month in _MONTHS.split()].index(True) + 1


def _span(first: str, last: str) -> int:
    if (int(last) - int(first)) % 100 != 1 and not (len(last) == 4 and last > first):
        raise ValueError
    return int(first)


def _week(year: str, week: str) -> date:
    return date.fromisocalendar(int(year), int(week), 1)


def _quarter(year: str, quarter: str) -> date:
    return date(int(year), 3 * int(quarter) - 2, 1)


def _day(day: str, month: str, year: str) -> date:
    return date(full_year(year), int(month) if month.isdigit() else _month(month), int(day))


# Kind, pattern and reader. The first that fits all of a column's labels reads them.
_FORMATS: list[tuple[str, str, Callable[..., Moment]]] = [
    ("span", rf"(?:fy ?)?{_YEAR} ?(?:[-/–_]|to)? ?(\d\d|\d{{4}})", _span),
    ("date", rf"{_YEAR}[-/._](\d\d?)[-/._](\d\d?)", lambda y, m, d: _day(d, m, y)),
    ("date", rf"{_YEAR}(\d\d)(\d\d)", lambda y, m, d: _day(d, m, y)),
    ("date", rf"(?:[a-z]+day,? )?(\d\d?)(?:st|nd|rd|th)?{_GAP}{_MONTH}{_GAP}(\d{{4}}|\d\d)", _day),
    (
        "date",
        rf"(?:[a-z]+day,? )?{_MONTH} (\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
        lambda m, d, y: _day(d, m, y),
    ),
    ("month", rf"{_YEAR}(?:{_GAP}m|[-/_ ]|(?=\d\d$))(\d\d?)", lambda y, m: _day("1", m, y)),
    ("month", rf"{_YEAR}\.(\d\d)", lambda y, m: _day("1", m, y)),
    ("month", rf"(\d\d?)[-/.]{_YEAR}", lambda m, y: _day("1", m, y)),
    ("month", rf"{_MONTH}{_GAP}'?(\d{{4}}|\d\d)", lambda m, y: _day("1", m, y)),
    ("month", rf"{_YEAR}{_GAP}{_MONTH}", lambda y, m: _day("1", m, y)),
    ("week", rf"{_YEAR}(?:{_GAP}w(?:eek|k)? ?|[-/_ ]|(?=\d\d$))(\d\d?)", _week),
    ("week", rf"w(?:eek|k)? ?(\d\d?){_GAP}{_YEAR}", lambda w, y: _week(y, w)),
    ("quarter", rf"{_YEAR}(?:[-/]\d\d)?{_GAP}q(?:uarter|tr)? ?([1-4])", _quarter),
    (
        "quarter",
        rf"q(?:uarter|tr)? ?([1-4]){_GAP}{_YEAR}(?:[-/]\d\d)?",
        lambda q, y: _quarter(y, q),
    ),
    ("month name", _MONTH, _month),
    ("number", r"(-?\d{1,9})(?:[.,]0+)?", int),
    ("numbered", r"[^\W\d]+[-_. ]*(\d{1,9})", int),
]


@dataclass(frozen=True)
class Timeline:
    """Every period from first to last. `position` places each label as it was written."""

    labels: tuple[str, ...]
    moments: tuple[Moment, ...]
    position: dict[str, int]
    gaps: tuple[str, ...]


def looks_like_period(label: str) -> bool:
    return bool(re.fullmatch(_DAY_AND_MONTH, _plain(label))) or _read([label], _FORMATS) is not None


def read_moments(labels: Iterable[str], date_order: str | None) -> tuple[str, dict[str, Moment]]:
    """The kind of label, and each label's moment."""
    labels = sorted(set(labels))
    readings = {}
    for order, read in (("dmy", _day), ("mdy", lambda m, d, y: _day(d, m, y))):
        formats = [("date", _DAY_AND_MONTH, read), *_FORMATS]
        if date_order in (None, order) and (reading := _read(labels, formats)):
            readings[order] = reading
    if not readings:
        odd = [label for label in labels if not looks_like_period(label)]
        fault = f"'{odd[0]}' is not a period" if odd else f"{listing(labels)} are not of one kind"
        raise InputError(
            f"{fault}. Write periods all alike, such as 2011, 2011/12, 2011-03, 2011-Q1, "
            "2011-W09 or 2011-03-31."
        )
    (kind, moments), *others = readings.values()
    for _, other in others:
        for label in (label for label in labels if other[label] != moments[label]):
            raise InputError(
                f"the date {label} could be {moments[label]} or {other[label]}. "
                "Settle it with --date-order dmy or --date-order mdy."
            )
    return kind, moments


def build_timeline(labels: Iterable[str], date_order: str | None) -> Timeline:
    kind, moments = read_moments(labels, date_order)
    written = {moment: label for label, moment in sorted(moments.items(), reverse=True)}
    present = sorted(written)
    by_month = _monthly(present)
    ticks = np.array([_tick(moment, by_month) for moment in present])
    steps = _steps(np.diff(ticks))
    total = int(steps.sum()) + 1
    if total > min(MAX_PERIODS, 5 * len(present) + 20):
        if steps.max() == 1:
            raise InputError(f"there are {total:,} periods, and the limit is {MAX_PERIODS:,}.")
        before, after = (written[present[steps.argmax() + side]] for side in (0, 1))
        raise InputError(
            f"the periods jump from {before} to {after}, so that {total - len(present):,} of "
            f"{total:,} would be empty. Correct the stray period, or group them evenly."
        )

    places = [0, *np.cumsum(steps).tolist()]
    every = [
        _moment(round(tick), present[0], by_month)
        for tick in np.interp(range(total), places, ticks)
    ]
    names = [_label(kind, moment, written[present[0]]) for moment in every]
    for place, moment in zip(places, present, strict=True):
        every[place] = moment
        names[place] = str(moment) if kind in ("date", "number") else written[moment]
    place_of = dict(zip(present, places, strict=True))
    return Timeline(
        labels=tuple(names),
        moments=tuple(every),
        position={label: place_of[moment] for label, moment in moments.items()},
        gaps=tuple(names[place] for place in sorted(set(range(total)) - set(places))),
    )


def _plain(label: str) -> str:
    return _MIDNIGHT.sub("", " ".join(label.lower().split()))


def _read(
    labels: list[str], formats: list[tuple[str, str, Callable[..., Moment]]]
) -> tuple[str, dict[str, Moment]] | None:
    for kind in dict.fromkeys(kind for kind, _, _ in formats):
        moments: dict[str, Moment] = {}
        for label in labels:
            for _, pattern, read in (entry for entry in formats if entry[0] == kind):
                try:
                    if match := re.fullmatch(pattern, _plain(label)):
                        moments[label] = read(*match.groups())
                        break
                except ValueError:
                    continue
            else:
                break
        if len(moments) < len(labels):
            continue
        if kind == "numbered" and len({re.sub(r"[\W\d_]", "", x.lower()) for x in labels}) > 1:
            continue
        return kind, _across_new_year(moments) if kind == "month name" else moments
    return None


def _across_new_year(months: dict[str, Moment]) -> dict[str, Moment]:
    """Months with no year start after their longest break, so November precedes January."""
    numbers = {label: _tick(month, False) for label, month in months.items()}
    present = np.array(sorted(set(numbers.values())))
    first = present[np.diff(present, prepend=present[-1] - 12).argmax()]
    return {label: month + 12 * int(month < first) for label, month in numbers.items()}


def _monthly(moments: list[Moment]) -> bool:
    """Whether dates are a whole number of calendar months apart."""
    days = [moment for moment in moments if isinstance(moment, date)]
    last_days = all(day.day == calendar.monthrange(day.year, day.month)[1] for day in days)
    return bool(days) and (last_days or len({day.day for day in days}) == 1)


def _tick(moment: Moment, by_month: bool) -> int:
    if isinstance(moment, date):
        return 12 * moment.year + moment.month - 1 if by_month else moment.toordinal()
    return moment


def _moment(tick: int, first: Moment, by_month: bool) -> Moment:
    if not isinstance(first, date):
        return tick
    if not by_month:
        return first + timedelta(tick - first.toordinal())
    year, month = tick // 12, tick % 12 + 1
    return date(year, month, min(first.day, calendar.monthrange(year, month)[1]))


def _steps(differences: np.ndarray) -> np.ndarray:
    """How many periods each difference spans. A weekly date may be a day early or late."""
    if not len(differences):
        return differences
    usual = np.sort(differences)[(len(differences) - 1) // 2]
    steps = np.round(differences / usual).astype(int)
    if usual >= 6 and steps.min() > 0 and np.abs(differences / usual - steps).max() < 0.35:
        return steps
    return differences // math.gcd(*differences)


def _label(kind: str, moment: Moment, example: str) -> str:
    """A label for a period that the table lacks."""
    if isinstance(moment, date):
        forms = {"month": "%Y-%m", "week": "%G-W%V", "quarter": f"%Y-Q{(moment.month + 2) // 3}"}
        return moment.strftime(forms.get(kind, "%Y-%m-%d"))
    if kind == "span":
        return f"{moment}/{(moment + 1) % 100:02}"
    if kind == "month name":
        return _MONTHS.split()[(moment - 1) % 12].title()
    return re.sub(r"\d+$", str(moment), example) if kind == "numbered" else str(moment)

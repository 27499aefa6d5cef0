"""Put periods in time order, equally spaced, with any gaps filled."""

import math
import re
from calendar import monthrange
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import InputError
from offtrend.reading.months import ENGLISH
from offtrend.reading.options import MAX_PERIODS
from offtrend.reading.weeks import week_holding, week_label

# A period's place in time: a year or plain number, or the day on which it starts.
Moment = int | date

_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}
_UNIT_OF_KIND = {"date": "day", "number": "year", "span": "year"}


@dataclass(frozen=True)
class Calendar:
    """The place in time of each of a table's labels of periods.

    `moments` has each label's moment, and `shown` the label to show for each moment. `kind` is one
    of `labels.KINDS`.
    """

    kind: str
    moments: dict[str, Moment]
    shown: dict[Moment, str]
    weeks: str = "iso"

    def middle(self, moment: Moment) -> Moment:
        """Return the moment by which a period is placed in a longer one."""
        return moment + timedelta(3) if self.kind == "week" and isinstance(moment, date) else moment

    @property
    def has_dates(self) -> bool:
        return self.kind in ("date", "week", "month", "quarter")

    @property
    def days(self) -> int:
        """Return the usual length of a period, in days."""
        starts = sorted(x.toordinal() for x in self.shown if isinstance(x, date))
        if self.kind == "date" and len(starts) > 1:
            steps = np.diff(starts)
            return int(np.median(steps)) if steps.min() > 4 else 1
        return _DAYS[_UNIT_OF_KIND.get(self.kind, self.kind) if self.has_dates else "year"]

    @property
    def unit(self) -> str:
        return min(_DAYS, key=lambda unit: abs(math.log(_DAYS[unit] / self.days)))

    def holding(self, moment: Moment, unit: str) -> Moment:
        """Return the period of a longer `unit` in which this moment lies."""
        return _holding(self.middle(moment), unit, self.weeks) if self.has_dates else moment

    def in_years(self, moment: Moment) -> float:
        """Return the middle of a period as a decimal year, so that a year stands at 1 July."""
        if not isinstance(moment, date):
            return moment + 181.5 / 365.25
        length = 1 if self.kind == "date" else self.days
        return moment.year + (moment.timetuple().tm_yday - 1 + length / 2) / 365.25

    def can_group(self, unit: str) -> bool:
        return self.days <= _DAYS[unit] * 1.1 and (self.has_dates or unit == "year")

    def grouped(self, unit: str) -> "Calendar":
        """Return a calendar that places the same labels in longer periods."""
        if not self.has_dates:
            return self
        kind = {"day": "date", "year": "number"}.get(unit, unit)
        group = {moment: self.holding(moment, unit) for moment in self.shown}
        moments = {label: group[moment] for label, moment in self.moments.items()}
        return Calendar(kind, moments, {x: label_of(kind, x) for x in group.values()}, self.weeks)


@dataclass(frozen=True)
class Timeline:
    """Every period from first to last. `gaps` are those that the table lacks."""

    calendar: Calendar
    labels: tuple[str, ...]
    moments: tuple[Moment, ...]
    gaps: tuple[str, ...]

    @property
    def position(self) -> dict[Moment, int]:
        return {moment: at for at, moment in enumerate(self.moments)}


def build_timeline(calendar: Calendar, used: Iterable[Moment]) -> Timeline:
    present, kind = sorted(set(used)), calendar.kind
    by_month = _monthly(present) and kind != "week"
    ticks = np.array([_tick(moment, by_month) for moment in present])
    steps = _steps(np.diff(ticks))
    total = int(steps.sum()) + 1
    if total > min(MAX_PERIODS, 5 * len(present) + 20):
        if total <= 5 * len(present):
            raise InputError(f"there are {total:,} periods, and the limit is {MAX_PERIODS:,}.")
        before, after = (calendar.shown[present[steps.argmax() + side]] for side in (0, 1))
        raise InputError(
            f"the periods jump from {before} to {after}, so that {total - len(present):,} of "
            f"{total:,} would be empty."
        )
    places = [0, *np.cumsum(steps).tolist()]
    every = [
        _moment(round(tick), present[0], by_month)
        for tick in np.interp(range(total), places, ticks)
    ]
    names = [label_of(kind, moment, calendar.shown[present[0]]) for moment in every]
    for place, moment in zip(places, present, strict=True):
        every[place], names[place] = moment, calendar.shown[moment]
    gaps = tuple(names[place] for place in sorted(set(range(total)) - set(places)))
    return Timeline(calendar, tuple(names), tuple(every), gaps)


def label_of(kind: str, moment: Moment, example: str = "") -> str:
    """Return a label for a period that the table does not write."""
    if isinstance(moment, date):
        if kind == "week":
            return week_label(moment)
        quarter = f"{moment.year}-Q{(moment.month + 2) // 3}"
        return {"month": str(moment)[:7], "quarter": quarter}.get(kind, str(moment))
    if kind == "span":
        return f"{moment}/{(moment + 1) % 100:02}"
    if kind == "month name":
        return ENGLISH[(moment - 1) % 12].title()
    return re.sub(r"\d+$", str(moment), example) if kind == "numbered" else str(moment)


def _holding(day: Moment, unit: str, weeks: str) -> Moment:
    assert isinstance(day, date)
    starts: dict[str, Moment] = {
        "day": day,
        "week": week_holding(day, weeks),
        "month": day.replace(day=1),
        "quarter": date(day.year, day.month - (day.month - 1) % 3, 1),
        "year": day.year,
    }
    return starts[unit]


def _monthly(moments: list[Moment]) -> bool:
    """Say whether dates are a whole number of calendar months apart."""
    days = [moment for moment in moments if isinstance(moment, date)]
    last_days = all(day.day == monthrange(day.year, day.month)[1] for day in days)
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
    return date(year, month, min(first.day, monthrange(year, month)[1]))


def _steps(differences: Integers) -> Integers:
    """Return how many periods each difference spans. A weekly date may be a day early or late."""
    if not len(differences):
        return differences
    usual = np.sort(differences)[(len(differences) - 1) // 2]
    steps = np.round(differences / usual).astype(int)
    if usual >= 6 and steps.min() > 0 and np.abs(differences / usual - steps).max() < 0.35:
        return steps
    return differences // math.gcd(*differences)

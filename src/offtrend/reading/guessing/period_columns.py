"""Find the column, or the columns, that hold the period."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import listing
from offtrend.reading.columns import Column, combine, determines, distinct
from offtrend.reading.execution.periods import within_year
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.stated import column_names
from offtrend.reading.guessing.vocabulary import role_of, split_header, unit_of
from offtrend.reading.labels import KINDS, is_dated, is_period, readings
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MAX_PERIODS
from offtrend.reading.words import fold, is_total, is_unknown, words_of

_MOST_IN_A_YEAR = {"week": 53, "month": 12, "quarter": 4, "day": 31}
_BIRTH = re.compile(r"birth|\bdob\b|geburt|naissance|nasc|nacim")


@dataclass(frozen=True)
class PeriodColumns:
    """The column or columns that hold the period.

    `parts` has their headers by unit, and a single column may have the unit None. `by_values_alone`
    says that no header named a period.
    """

    parts: Mapping[str | None, str]
    by_values_alone: bool = False

    @property
    def headers(self) -> list[str]:
        return list(self.parts.values())

    @property
    def unit(self) -> str | None:
        return list(self.parts)[-1]

    def size(self, columns: Mapping[str, Column]) -> int:
        return distinct(*(columns[header].codes for header in self.headers))

    def is_within_year(self, columns: Mapping[str, Column]) -> bool:
        return len(self.parts) == 1 and _within_year(columns[self.headers[0]], self.unit)


def named_periods(table: Table, columns: Mapping[str, Column], name: str) -> PeriodColumns:
    headers = [table.column(part, "--period-column") for part in column_names(table, name)]
    if len(headers) == 1:
        return PeriodColumns({_unit(headers[0], columns[headers[0]]): headers[0]})
    units = [_unit(header, columns[header]) for header in headers]
    # In the order year, then month, quarter or week, then day, where the headers do not say.
    largest = max(map(int, filter(str.isdecimal, columns[headers[1]].levels)), default=12)
    second = "week" if largest > 12 else "quarter" if largest <= 4 else "month"
    parts: dict[str | None, str] = {
        x or usual: h for x, usual, h in zip(units, ("year", second, "day"), headers, strict=False)
    }
    if (joined := _joined(parts, columns)) is None or len(joined.parts) < len(headers):
        raise table.fail(f"{listing(headers)} are not a year and a part of a year.")
    return joined


def find_periods(
    table: Table, columns: Mapping[str, Column], log: ReadingLog, must_be_sure: bool
) -> PeriodColumns | None:
    """Return the column or columns that give the finest periods, or None.

    If several could be the period, `must_be_sure` refuses the table. Otherwise there is a warning.
    """
    # "Date of death" names a count too, but its values say which it is.
    dates = [x for x in columns if unit_of(x) == "date" and not columns[x].is_numeric]
    headed = [
        x for x in columns if (role_of(x) == "period" or x in dates) and not columns[x].is_empty
    ]
    headed = [x for x in headed if not _BIRTH.search(fold(x)) and not split_header(x)[1]]
    readable = [
        x for x in headed if columns[x].share(is_period) > 0.5 and _is_plausible(columns[x])
    ]
    others = [
        x
        for x in columns
        if role_of(x) is None and not split_header(x)[1] and not _BIRTH.search(fold(x))
    ]
    dated = [
        x
        for x in others
        if columns[x].share(is_dated) > thresholds.NEARLY_ALL and len(columns[x].levels) > 1
    ]
    named_months = [x for x in others if _unit(x, columns[x]) == "month"]
    by_unit: dict[str | None, str] = {}
    # "Current week" may hold counts, which are less evenly spread than the weeks are.
    for header in [
        *sorted(readable, key=lambda x: _evenness(columns[x].codes) < thresholds.EVENLY_SPREAD),
        *named_months,
        *dated,
    ]:
        unit = _unit(header, columns[header])
        if unit == "year" or _within_year(columns[header], unit):
            by_unit.setdefault(unit, header)

    choices = [PeriodColumns({_unit(x, columns[x]): x}) for x in readable]
    if not any(choice.size(columns) > 1 for choice in choices):
        choices += [PeriodColumns({_unit(x, columns[x]): x}, True) for x in dated + named_months]
    if joined := _joined(_matching_year(by_unit, readable), columns):
        rest = [x for x in choices if not set(x.headers) <= set(joined.headers)]
        choices = [*(x for x in rest if not x.is_within_year(columns)), joined]
    if not choices:
        first = next(iter(columns), "")
        if first in others and columns[first].share(is_period) > thresholds.NEARLY_ALL:
            return PeriodColumns({None: first}, True)
        # The values are not periods, which the calendar will say.
        return PeriodColumns({None: headed[0]}) if headed else None
    return _finest(table, columns, choices, log, must_be_sure)


def periods_within(
    periods: PeriodColumns, columns: Mapping[str, Column]
) -> dict[str, dict[str, str]]:
    """Find the periods in a column whose labels have more to them, as 'Report-APRIL-2022' has."""
    column = columns[header := periods.headers[0]]
    labels = [x for x in column.levels if x and not is_total(x) and not is_unknown(x)]
    if len(periods.parts) > 1 or column.share(is_period) > 0.5 or len(labels) > MAX_PERIODS:
        return {}
    found = periods_in_names(labels, dated_only=True) if labels else None
    # Labels that differ in anything else may be of different things.
    return {header: found} if found and len(set(found.values())) == len(found) else {}


def periods_in_names(names: Sequence[str], dated_only: bool = False) -> dict[str, str] | None:
    """Return the period in each name of a file or sheet, or None if they have none.

    It is the shortest run of words, at the same place in each, that tells the most names apart.
    """
    by_place: dict[tuple[int, int], dict[str, str]] = defaultdict(dict)
    for name in names:
        tokens = list(re.finditer(r"[^\W\d_]+?(?:(?<=[a-z])(?=[A-Z])|(?![^\W\d_]))|\d+", name))
        for first, start in enumerate(tokens):
            glued = start.start() and name[start.start() - 1].isalpha() and len(start[0]) < 4
            for last, end in enumerate(
                tokens[first : first + thresholds.WORDS_IN_A_PERIOD], start=first
            ):
                text = name[start.start() : end.end()]
                found = readings(text)
                whole = last - first + 1 == len(tokens) and found
                if (not glued and is_dated(text)) or (
                    not dated_only and (whole or "month name" in found)
                ):
                    by_place[first, last][name] = text
                    by_place[first - len(tokens), last - len(tokens)][name] = text
    complete = [found for found in by_place.values() if len(found) == len(set(names))]
    best = max(
        complete,
        key=lambda x: (len(set(x.values())), is_dated(x[names[0]]), -len(x[names[0]])),
        default=None,
    )
    return best if best and len(set(best.values())) > 1 else None


def _unit(header: str, column: Column) -> str | None:
    """Return a column's unit of time: from its values if month names or years, else its header."""
    if (
        len(column.levels) <= thresholds.MONTH_SPELLINGS
        and column.share(_is_month) > thresholds.NEARLY_ALL
    ):
        return "month"
    unit = unit_of(header)
    if column.share(_is_year) > thresholds.NEARLY_ALL and (
        unit in (None, "year") or "year" in words_of(header)
    ):
        return (
            "year"
            if unit in (None, "year") or column.share(lambda x: len(x) == 4) > thresholds.NEARLY_ALL
            else unit
        )
    return None if unit == "year" else unit


def _is_year(text: str) -> bool:
    found = readings(text)
    if "span" in found:
        return len(text) > 6 and found["span"][1] - found["span"][0] == 1
    return found.get("number") in thresholds.YEARS


def _within_year(column: Column, unit: str | None) -> bool:
    def fits(text: str) -> bool:
        part = within_year(text)
        return int(part) <= _MOST_IN_A_YEAR[str(unit)] if part.isdecimal() else _is_month(text)

    return unit in _MOST_IN_A_YEAR and column.share(fits) > thresholds.MAJORITY


def _evenness(codes: Integers) -> float:
    rows = np.bincount(codes)
    return rows.mean() / rows.max()


def _is_month(text: str) -> bool:
    return "month name" in readings(text)


def _is_plausible(column: Column) -> bool:
    """Say whether a column could be periods: it is dated, repeats, or comes in even steps."""
    if len(column.levels) <= len(column) / 2 or column.share(is_dated) > 0.5:
        return True
    numbers = sorted(
        readings(text).get("number", 0) for text in column.levels[: thresholds.MANY_LABELS]
    )
    return len(set(np.diff(numbers))) <= max(2, len(numbers) * thresholds.UNEVEN_STEPS)


def _matching_year(parts: dict[str | None, str], headers: list[str]) -> dict[str | None, str]:
    """Return `parts` with the year that suits the rest, as 'MMWR year' does 'MMWR week'."""
    part = next((parts[unit] for unit in ("week", "month", "quarter") if unit in parts), "")
    years = [header for header in headers if unit_of(header) == "year"]

    def kinship(header: str) -> tuple[int, bool]:
        words = set(words_of(header))
        return len(words & set(words_of(part))), not words & {"season", "saison", "financial"}

    return parts | {"year": max(years, key=kinship)} if "year" in parts and years else parts


def _joined(parts: Mapping[str | None, str], columns: Mapping[str, Column]) -> PeriodColumns | None:
    for units in (
        ("year", "month", "day"),
        ("year", "week"),
        ("year", "month"),
        ("year", "quarter"),
    ):
        if all(unit in parts for unit in units) and _within_year(
            columns[parts[units[1]]], units[1]
        ):
            return PeriodColumns({unit: parts[unit] for unit in units})
    return None


def _kind(choice: PeriodColumns, columns: Mapping[str, Column]) -> str | None:
    """Return the kind of period that the labels are, or None if they are not dated."""
    if len(choice.parts) > 1:
        return "date" if choice.unit == "day" else choice.unit
    column = columns[choice.headers[0]]
    if column.share(is_dated) < thresholds.NEARLY_ALL:
        return None
    return max(
        KINDS, key=lambda x: column.share(lambda t: x in (readings(t) or readings(t, "mdy")))
    )


def _finest(
    table: Table,
    columns: Mapping[str, Column],
    choices: list[PeriodColumns],
    log: ReadingLog,
    must_be_sure: bool,
) -> PeriodColumns:
    """Return the choice with the most periods. A rival of the same kind is refused or warned of."""

    def codes(choice: PeriodColumns) -> Integers:
        return combine(columns[header].codes for header in choice.headers)

    kinds = {id(choice): _kind(choice, columns) for choice in choices}
    dated = [x for x in choices if kinds[id(x)] and x.size(columns) > 2]
    # A plain number, such as a delay, is the period only if it fixes the date.
    choices = [
        x for x in choices if kinds[id(x)] or all(determines(codes(x), codes(d)) for d in dated)
    ]
    best = max(choices, key=lambda x: (x.size(columns), "date" in words_of(x.headers[0])))
    rivals = [x for x in dated if kinds[id(x)] == kinds[id(best)] and x is not best]
    rivals = [x for x in rivals if not determines(codes(best), codes(x))]
    if not rivals:
        return best

    def name(choice: PeriodColumns) -> str:
        return "+".join(choice.headers)

    text = f"the period could be in {listing(map(name, [best, *rivals]))}"
    if must_be_sure:
        complete = sorted([best, *rivals], key=lambda x: columns[x.headers[0]].isin([""]).sum())
        raise table.fail(f"{text}.", *({"period_column": name(x)} for x in complete))
    best, *rivals = sorted([best, *rivals], key=lambda x: -_evenness(codes(x)))
    log.warn(
        f"{table.name}: {text}. '{name(best)}' is used, since its rows are spread most evenly.",
        *({"period_column": name(x)} for x in rivals),
    )
    return best

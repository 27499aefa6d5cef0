"""Read each measure's texts as numbers, with the decimal mark and the marks that the plan gives."""

import math
import re

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.errors import counted
from offtrend.reading import numbers
from offtrend.reading.columns import Column
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.plan.model import Values

BLANK, NEGATIVE = "blank", "negative"
NOT_A_NUMBER, IS_NEGATIVE = "is not a number", "is negative"
NOT_WHOLE = "is not a whole number. Give counts, not rates"
_NOUNS = {"count": "count", "expected": "expected count", "population": "population"}
_MISSING = (math.nan, math.nan)
_LARGEST_COUNT = 1e12

# For each measure, what is wrong with each text that has no meaning.
Faults = dict[str, dict[str, str]]


def written(long: LongTable, role: str) -> Column:
    """Return a measure's texts, with "suppressed" wherever another column says so."""
    column = long.entries.measures[role]
    for header, values in long.plan.suppressed_where.items() if role == "count" else ():
        hidden = long.attribute(header).isin(values)
        column = Column.of(np.where(hidden, "suppressed", column.texts))
    return column


def read_values(long: LongTable) -> Faults:
    """Set the bounds of every measure. A fault matters only if its entry is kept to the end."""
    faults: Faults = {}
    for role in long.entries.measures:
        column, spec = written(long, role), long.plan.values.get(role, Values())
        decimal, hidden = (
            "," if spec.decimal == "comma" else ".",
            numbers.to_range(spec.suppressed_range or "*"),
        )
        marks = {"suppressed": "suppressed"} if long.plan.suppressed_where else {}
        marks |= {mark.lower(): meaning for mark, meaning in spec.marks.items()}
        if spec.decimal is None:
            _refuse_ambiguous(long, column, role)
        least = numbers.plain_numbers(column.levels, decimal)
        most, faults[role] = least.copy(), {}
        unusual = np.isnan(least) | np.isin(least, numbers.plain_numbers(list(marks), decimal))
        for at in np.flatnonzero(unusual | ((least % 1 > 0) & (role == "count"))):
            text = column.levels[at]
            least[at], most[at], fault = _read(text, role, decimal, marks, hidden)
            if fault == IS_NEGATIVE and role == "count" and "reported" in long.entries.fields:
                size, _, fault = _read(text[1:], role, decimal, {}, hidden)
                least[at] = most[at] = -size
            flag = text.removeprefix(numbers.without_flag(text)).strip()
            if not fault and flag and flag not in (spec.flags or ()) and text.lower() not in marks:
                fault = f"has the flag '{flag}', which is not among the plan's `flags`"
            faults[role] |= {text: fault} if fault else {}
        lower = least[column.codes]
        same = np.array_equal(least, most, equal_nan=True)
        long.bounds[role] = lower, lower if same else most[column.codes]
    return faults


def first_fault(long: LongTable, faults: Faults) -> tuple[str, str, list[str], str] | None:
    """Return the first kept fault's measure, its kind, the texts that have it, and a message."""
    for role, found in faults.items():
        column = written(long, role)
        if found and (wrong := column.isin(found) & long.kept).any():
            first = int(wrong.argmax())
            fault = found[column[first]]
            others = f" {counted(wrong.sum() - 1, 'other cell')} too." * bool(wrong.sum() > 1)
            message = (
                f"{long.place(first)} (row {long.table.line(long.entries.row[first])}): the "
                f"{_NOUNS[role]} '{column[first]}' {fault}.{others}"
            )
            return role, fault, [x for x in column.take(wrong).levels if found[x] == fault], message
    return None


def refuse_faults(long: LongTable, faults: Faults) -> None:
    """Refuse a kept text that is neither a number nor one of the plan's marks."""
    if (found := first_fault(long, faults)) is not None:
        role, fault, texts, message = found
        marks = [NEGATIVE] if fault == IS_NEGATIVE else [x or BLANK for x in texts[:3]]
        meanings = ("missing", "suppressed", "zero") if role == "count" else ("missing",)
        remedies: list[Remedy] = [{"mark": [f"{x}={mark}" for mark in marks]} for x in meanings]
        if role == "count" and (hidden := numbers.to_range(texts[0])) and hidden[1] < math.inf:
            remedies = [{**remedies[1], "suppressed_range": "{}-{}".format(*hidden)}]
        if fault in (NOT_A_NUMBER, IS_NEGATIVE):
            raise long.fail(f"{message} It is not among the plan's `marks`.", *remedies)
        raise long.fail(message)


def _refuse_ambiguous(long: LongTable, column: Column, role: str) -> None:
    """Refuse numbers such as 1.030 where the plan gives no decimal mark, and no number shows it."""
    marked = [x for x in column.take(long.kept).levels if re.search(r"\d[.,]\d", x)]
    if marked and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for text in marked):
        grouping, other = ("comma", "point") if "." in marked[0] else ("point", "comma")
        raise long.fail(
            f"the {_NOUNS[role]} {marked[0]} may be a thousand times more or less, since the plan "
            "gives no `decimal` mark.",
            {"decimal": grouping},
            {"decimal": other},
        )


def _read(
    text: str, role: str, decimal: str, marks: dict[str, str], hidden: tuple[float, float] | None
) -> tuple[float, float, str]:
    """Return the least and the greatest value that a text allows, and any fault in it."""
    value = numbers.to_number(numbers.without_flag(text), decimal)
    meaning = marks.get(text.lower().replace("\n", " ") or BLANK)
    meaning = meaning or marks.get(text.removesuffix(".0"))
    if meaning := meaning or (marks.get(NEGATIVE) if value is not None and value < 0 else None):
        if meaning == "zero":
            return 0, 0, ""
        bounds = hidden if meaning == "suppressed" else numbers.to_range(meaning)
        return (*(bounds if bounds and role == "count" else _MISSING), "")
    if value is None or value < 0:
        return (*_MISSING, NOT_A_NUMBER if value is None else IS_NEGATIVE)
    if math.isinf(value) or (role == "count" and value > _LARGEST_COUNT):
        return (*_MISSING, "is too large")
    # Sums in a spreadsheet can be a rounding error away from whole.
    if role == "count" and abs(value - round(value)) > 1e-9:
        return (*_MISSING, NOT_WHOLE)
    return (round(value), round(value), "") if role == "count" else (value, value, "")

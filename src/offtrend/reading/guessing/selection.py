"""Choose rows by a column's value, as `--where` asks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from offtrend.core.advice import Remedy
from offtrend.core.types import Booleans
from offtrend.errors import InputError, listing, unknown
from offtrend.reading.columns import Column
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.vocabulary import role_of, stratum_key
from offtrend.reading.identifiers import natural_order
from offtrend.reading.words import fold, is_total, is_unknown, sex_of

# These name the area and the period as offtrend shows them, whichever columns they came from.
AREA, PERIOD = "area", "period"


@dataclass(frozen=True)
class Condition:
    column: str
    values: tuple[str, ...]
    keep: bool

    @property
    def reason(self) -> str:
        values = listing((value or "blank" for text in self.values for value in text.split("|")), 3)
        return f"rows whose {self.column} is {'not ' * self.keep}{values}"

    def named(self, levels: Iterable[str]) -> tuple[set[str], list[str]]:
        """The levels that it names, and its values that name none."""
        levels = list(levels)
        exact, found, stray = set(levels), set(), []
        by_form = defaultdict(set)
        for level in levels:
            by_form[_plain(level)].add(level)
        for value in self.values:
            for part in [value] if value in exact else value.split("|"):
                alike = by_form.get(_plain(part), set())
                alike = alike | self._same_sex(part, levels, bool(alike))
                found |= alike
                stray += [] if alike else [part]
        return found, stray

    def _same_sex(self, value: str, levels: list[str], is_present: bool) -> set[str]:
        """Return a column's other words for the sex that `value` names, if it is a column of sexes.

        No other value is ever translated: in a column of ICD chapters, H is not M.
        """
        sexes = {level: sex_of(level) for level in levels if not is_total(level)}
        sexes = {level: sex for level, sex in sexes.items() if not is_unknown(level) and level}
        only_sexes = set(sexes.values()) == {"male", "female"} and not is_present
        if sex_of(value) is None or not (stratum_key(self.column) == "sex" or only_sexes):
            return set()
        alike = {level for level, sex in sexes.items() if sex == sex_of(value)}
        # Beside H for hombre, M is for mujer. Two letters in one column are never the same sex.
        if len({fold(level) for level in alike if len(level) == 1}) > 1:
            return set()
        return alike

    def rejected(self, column: Column, table: Table) -> Booleans:
        found, stray = self.named(column.levels)
        if stray:
            levels = sorted(column.levels, key=natural_order)
            hint = unknown("value", stray[0], levels) if len(levels) < 5000 else ""
            hint = f" ({hint.rpartition('(')[2]}" if "did you mean" in hint else ""
            raise table.fail(
                f"no row has '{stray[0]}' as its {self.column}{hint}. It has {listing(levels)}."
            )
        return column.isin(found) != self.keep


def keep_only(column: str, *values: str) -> Remedy:
    return {"where": f"{column}={'|'.join(values)}"}


def leave_out(column: str, values: Iterable[str]) -> Remedy:
    return {"where": f"{column}!={'|'.join(sorted(values, key=natural_order))}"}


def read_conditions(table: Table, request: Request) -> tuple[list[Condition], list[Condition]]:
    """The conditions on the table's columns, and those on the area and period as shown."""
    on_columns: list[Condition] = []
    on_shown: list[Condition] = []
    for condition in parse_conditions(request.options.where or (), table):
        header = table.find(condition.column)
        if not request.is_counts:
            on_columns += _for_denominator(condition, header, table, request)
        elif condition.column in (AREA, PERIOD):
            # A column of that name need not be the one that identifies areas or periods.
            own = header and condition.keep and not condition.named(set(table.columns[header]))[1]
            (on_columns if own else on_shown).append(
                replace(condition, column=header) if own and header else condition
            )
        elif header is not None:
            on_columns.append(replace(condition, column=header))
        elif condition.column.casefold() not in request.partner_headers:
            table.column(condition.column, "--where")
    return on_columns, on_shown


def _for_denominator(
    condition: Condition, header: str | None, table: Table, request: Request
) -> list[Condition]:
    """A choice of strata in the counts is a choice in the denominator too."""
    about_counts = condition.column.casefold() in request.partner_headers
    if not about_counts and header is not None and condition.column not in (AREA, PERIOD):
        return [replace(condition, column=header)]
    if role_of(condition.column) in ("area", "period"):
        return []
    if header is None and role_of(condition.column) == "stratum":
        key = stratum_key(condition.column)
        header = next((x for x in table.columns if stratum_key(x) == key), None)
    if header is None or condition.named(set(table.columns[header]))[1]:
        return []
    return [replace(condition, column=header)]


def parse_conditions(texts: Sequence[str], table: Table) -> list[Condition]:
    """Repeats of one column are alternatives. A header may itself hold '='."""
    merged: dict[tuple[str, bool], tuple[str, ...]] = {}
    for text in texts:
        signs = list(re.finditer("!?=", text))
        if not signs:
            raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not '{text}'.")
        sign = next((x for x in signs if table.find(text[: x.start()]) is not None), signs[0])
        key = text[: sign.start()].strip(), sign[0] == "="
        merged[key] = (*merged.get(key, ()), text[sign.end() :].strip())
    return [Condition(column, values, keep) for (column, keep), values in merged.items()]


def _plain(value: str) -> str:
    number = re.fullmatch(r"0*(\d+)(\.0+)?", value)
    return number[1] if number else fold(value)

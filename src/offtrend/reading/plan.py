"""What a table means. The planner makes a `Plan`, and later stages only carry it out."""

from collections.abc import Mapping
from dataclasses import dataclass

from offtrend.core.types import Booleans, Integers
from offtrend.reading.columns import Column
from offtrend.reading.files.tables import Table
from offtrend.reading.timeline import Calendar, Moment

# The least and the greatest value that a text allows. Both are NaN if it is missing.
Bounds = tuple[float, float]


@dataclass(frozen=True)
class Entries:
    """The table in long form: one entry for each value, still as text. `row` is its table row."""

    row: Integers
    area: Column
    period: Column | None
    measures: Mapping[str, Column]

    def __len__(self) -> int:
        return len(self.row)


@dataclass(frozen=True)
class Omission:
    """Entries that are left out. `reason` completes "Left out: …"."""

    reason: str
    entries: Booleans


@dataclass(frozen=True)
class RunningTotals:
    """How to take new cases from running totals.

    `series` numbers each entry's. `restarts` are the periods in which all begin again from zero.
    A fall is "taken back" from the latest cases, or made "zero" or "missing".
    """

    series: Integers
    start_from_zero: bool
    restarts: frozenset[Moment]
    falls: str


@dataclass(frozen=True)
class Plan:
    """`areas` gives each label's identifier, and `values` each text's meaning, by measure.

    `rows` is counts, cases or running-totals. `strata` has each entry's level, by a key that two
    tables can share. `uses` says what became of every column. `span` has the periods to keep.
    `covered` has periods that belong in the timeline even if no kept row falls in them.
    """

    table: Table
    entries: Entries
    uses: Mapping[str, str]
    rows: str
    areas: Mapping[str, str]
    names: Mapping[str, str]
    calendar: Calendar | None
    span: frozenset[Moment]
    covered: frozenset[Moment]
    values: Mapping[str, Mapping[str, Bounds]]
    strata: Mapping[str, Column]
    omissions: tuple[Omission, ...]
    running: RunningTotals | None
    absent_is_zero: bool
    # The header of each measure that has a single column.
    headers: Mapping[str, str]

    @property
    def denominator(self) -> str | None:
        return next((role for role in ("expected", "population") if role in self.values), None)

"""A plan in the making: the evidence that each of the planner's steps reads and adds to."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.errors import InputError, counted
from offtrend.reading.columns import Column, combine
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.layout import Layout
from offtrend.reading.guessing.request import Request
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan import Entries, Omission
from offtrend.reading.timeline import Calendar


@dataclass
class Draft:
    """Arrays have one value an entry, whether it is kept or not. `columns` have one a row.

    `time` ranks each entry's period. `least` and `most` bound the table's main measure.
    """

    table: Table
    request: Request
    log: ReadingLog
    columns: Mapping[str, Column]
    layout: Layout
    entries: Entries
    uses: dict[str, str]
    strata: dict[str, Column]
    omissions: list[Omission] = field(default_factory=list)
    calendar: Calendar | None = None
    names: dict[str, str] = field(default_factory=dict)
    # The columns that tell one series of running totals from another.
    dividers: list[Column] = field(default_factory=list)

    def __post_init__(self) -> None:
        size = len(self.entries)
        self.kept: Booleans = np.ones(size, dtype=bool)
        self.area: Column = self.entries.area
        self.time: Integers = np.zeros(size, dtype=int)
        self.least: Floats = np.ones(size)
        self.most: Floats = np.ones(size)
        self.denominator: Floats | None = None
        # For each condition of --where, the entries that fail it.
        self.rejections: list[Booleans] = []

    @property
    def options(self) -> ReadOptions:
        return self.request.options

    @property
    def free(self) -> list[str]:
        return [header for header in self.columns if header not in self.uses]

    def attribute(self, header: str) -> Column:
        """A column of the table, by entry."""
        column = self.columns[header]
        return Column(column.codes[self.entries.row], column.levels)

    def keys(self, *more: Column, strata: bool = True) -> Integers:
        """For the kept entries, a code for each area, period and stratum."""
        columns = [self.area, *(self.strata.values() if strata else ()), *more]
        return combine([self.time[self.kept], *(column.codes[self.kept] for column in columns)])

    def use_calendar(self, calendar: Calendar) -> None:
        """Set the calendar, and rank each entry's period by it."""
        assert self.entries.period is not None
        rank = {moment: at for at, moment in enumerate(sorted(calendar.shown))}
        ranks = {label: rank[moment] for label, moment in calendar.moments.items()}
        self.calendar, self.time = (
            calendar,
            self.entries.period.apply(lambda x: ranks.get(x, -1), int),
        )

    def leave_out(self, entries: Booleans, reason: str) -> bool:
        """Says whether any were still kept."""
        entries = entries & self.kept
        if entries.any():
            self.omissions.append(Omission(reason, entries))
            self.kept = self.kept & ~entries
            if not self.kept.any():
                raise self.fail(f"nothing is left without the {reason}.")
        return bool(entries.any())

    def leave_out_aloud(self, entries: Booleans, reason: str, *remedies: Remedy) -> None:
        if self.leave_out(entries, reason):
            self.warn(f"left out the {reason}.", *remedies)

    def place(self, entry: int) -> str:
        period = self.entries.period
        return f"area {self.area[entry]}" + (f", period {period[entry]}" if period else "")

    def lines(self, entries: Booleans) -> str:
        """'row 18', or 'row 18 and 7 more rows'."""
        rows = np.unique(self.entries.row[entries])
        more = f" and {counted(len(rows) - 1, 'other row')}" if len(rows) > 1 else ""
        return f"row {self.table.line(rows[0])}{more}"

    def fail(self, message: str, *remedies: Remedy) -> InputError:
        return self.table.fail(message, *remedies)

    def note(self, text: str) -> None:
        self.log.note(f"{self.table.name}: {text}")

    def warn(self, text: str, *remedies: Remedy) -> None:
        self.log.warn(f"{self.table.name}: {text}", *remedies)

"""A table in long form, with what has been worked out so far about each of its entries."""

from dataclasses import dataclass, field

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.core.types import Booleans, Floats, Integers
from offtrend.errors import InputError, counted, unknown
from offtrend.reading.columns import Column, combine
from offtrend.reading.execution.entries import Entries
from offtrend.reading.files.tables import Table
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MEASURES
from offtrend.reading.plan.model import AREA, PERIOD, TablePlan
from offtrend.reading.timeline import Calendar, Moment


@dataclass
class LongTable:
    """A table in long form, with what has been worked out so far about each entry.

    Arrays and columns have one value for each entry, whether or not it is `kept`.

    Each step of `execution.steps` fills in some attributes, and a refusal names the table.
    """

    table: Table
    plan: TablePlan
    entries: Entries
    is_counts: bool
    log: ReadingLog
    # Each area's name, by its identifier.
    names: dict[str, str] = field(default_factory=dict)
    calendar: Calendar | None = None
    # The periods in the chosen range, and those that belong in it though no kept row has them.
    span: frozenset[Moment] = frozenset()
    covered: frozenset[Moment] = frozenset()
    # The entries that were left out, each with words that complete "Left out: …".
    omissions: list[tuple[str, Booleans]] = field(default_factory=list)
    # For each of the analyst's choices of rows, the entries that fail it.
    rejections: list[Booleans] = field(default_factory=list)
    # For each measure, the least and the greatest value that an entry allows, or NaN.
    bounds: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        size = len(self.entries)
        self.kept: Booleans = np.ones(size, dtype=bool)
        self.area = Column.constant("series", size)
        self.period: Column | None = None
        # The rank of each entry's period in the calendar, or -1 if it has none.
        self.time: Integers = np.zeros(size, dtype=np.int32)
        self.strata = self.entries.strata
        # Each entry's day of report, and the entries that count towards any release.
        self.reported: Floats | None = None
        self.reporting = self.kept

    @property
    def measure(self) -> str | None:
        """Return the kind of denominator that the table has, expected or population, or None."""
        return next((role for role in MEASURES[1:] if role in self.entries.fields), None)

    @property
    def absent_is_zero(self) -> bool:
        return self.plan.absent == "zero" or (not self.plan.absent and self.is_added_up)

    @property
    def is_added_up(self) -> bool:
        """Say whether a cell is the sum of any number of rows, as of cases or of additions."""
        return self.plan.rows == "cases" or self.has_additions

    @property
    def has_additions(self) -> bool:
        return "reported" in self.entries.fields and self.plan.reports.are != "releases"

    @property
    def least(self) -> Floats:
        return self._main[0]

    @property
    def most(self) -> Floats:
        return self._main[1]

    @property
    def _main(self) -> tuple[Floats, Floats]:
        """Return the bounds of each entry's count, or in a table of denominators of its value.

        With no column of counts, each entry is one case.
        """
        one = np.broadcast_to(1.0, len(self.entries))
        return self.bounds.get("count" if self.is_counts else str(self.measure), (one, one))

    def attribute(self, name: str) -> Column:
        """Return a column with a value for each entry.

        `name` is a header of the table, or in brackets something read from it, such as `(area)`.
        """
        if (header := self.table.find(name)) is not None:
            column = self.table[header]
            return Column(column.codes[self.entries.row], column.levels)
        fields = {f"({kind})": columns[0] for kind, columns in self.entries.fields.items()}
        derived = fields | {AREA: self.area, PERIOD: self.period}
        if (found := derived.get(name) or derived.get(f"({name})")) is None:
            raise self.fail(f"the plan names an {unknown('column', name, self.table.columns)}.")
        return found

    def keys(self, *more: Column, strata: bool = True) -> Integers:
        """Return a code for the area, period, stratum and any report of each kept entry."""
        more += tuple(self.entries.of("reported").values())
        columns = [self.area, *(self.strata.values() if strata else ()), *more]
        return combine([self.time[self.kept], *(column.codes[self.kept] for column in columns)])

    def use_calendar(self, calendar: Calendar) -> None:
        """Set the calendar, and rank each entry's period by it."""
        assert self.period is not None
        rank = {moment: at for at, moment in enumerate(sorted(calendar.shown))}
        ranks = {label: rank[moment] for label, moment in calendar.moments.items()}
        self.calendar, self.time = calendar, self.period.apply(lambda x: ranks.get(x, -1), np.int32)

    def leave_out(self, entries: Booleans, reason: str) -> bool:
        """Leave entries out, and say whether any of them was still kept."""
        entries = entries & self.kept
        if entries.any():
            self.omissions.append((reason, entries))
            self.kept = self.kept & ~entries
            if not self.kept.any():
                raise self.fail(f"nothing is left without the {reason}.")
        return bool(entries.any())

    def place(self, entry: int) -> str:
        return f"area {self.area[entry]}" + (
            f", period {self.period[entry]}" if self.period else ""
        )

    def lines(self, entries: Booleans) -> str:
        """Say where entries are, as in 'row 18 and 7 other rows'."""
        rows = np.unique(self.entries.row[entries])
        more = f" and {counted(len(rows) - 1, 'other row')}" if len(rows) > 1 else ""
        return f"row {self.table.line(rows[0])}{more}"

    def fail(self, message: str, *remedies: Remedy) -> InputError:
        return self.table.fail(message, *remedies)

    def note(self, text: str) -> None:
        self.log.note(f"{self.table.name}: {text}")

    def warn(self, text: str, *remedies: Remedy) -> None:
        self.log.warn(f"{self.table.name}: {text}", *remedies)

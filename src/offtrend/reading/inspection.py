"""What `offtrend.inspect` returns."""

from functools import cached_property

import numpy as np
import pandas as pd

from offtrend.reading.assemble import Reading
from offtrend.reading.log import ReadingLog


class Inspection:
    """How the input was read, with nothing fitted. `offtrend.inspect` makes it.

    Attributes:
        notes: The plan: how each file was understood, in sentences.
        warnings: What might be wrong with the reading or the data, each with any remedies.
        checks: Each plausibility check that could be made, and whether it passed.

    Examples:
        >>> inspection = offtrend.inspect("demo/counts.csv", where="area!=A01")
        >>> list(inspection.balance["item"])
        ['In the file', 'Left out: rows whose area is A01', 'Analysed']
        >>> list(inspection.columns["use"])
        ['area', 'period', 'count', 'expected']
        >>> all(inspection.checks.values())
        True
    """

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.notes: list[str] = list(reading.log.notes)
        self.warnings: list[str] = list(reading.log.warnings)
        self.checks: dict[str, bool] = dict(reading.log.checks)

    @cached_property
    def columns(self) -> pd.DataFrame:
        """One row for each `column` of each `file`, with its `use` or why it has none."""
        files = self._reading.columns.items()
        rows = [(file, *pair) for file, uses in files for pair in uses.items()]
        return pd.DataFrame(rows, columns=["file", "column", "use"])

    @cached_property
    def balance(self) -> pd.DataFrame:
        """The `cases` for each `item`: in the file, left out for each reason, and analysed."""
        return pd.DataFrame(self._reading.log.balance.lines(), columns=["item", "cases"])

    @cached_property
    def table(self) -> pd.DataFrame:
        """The tidy table that the methods are given, in a form that `detect` reads as it is.

        It has `area`, `period` and `count`, and `name`, `expected` and covariates where there are
        any. A suppressed count is its range, as text.
        """
        panel = self._reading.panel
        counts = pd.Series(panel.counts.ravel()).astype("Int64")
        if panel.bounds is not None:
            counts = counts.astype(object)
            counts[panel.suppressed.ravel()] = [
                f"{low:.0f}-{high:.0f}" if np.isfinite(high) else "suppressed"
                for low, high in panel.bounds[panel.suppressed]
            ]
        columns = {
            "area": np.repeat(panel.areas, len(panel.periods)),
            "name": np.repeat(panel.names, len(panel.periods)) if panel.names else None,
            "period": np.tile(panel.periods, len(panel.areas)),
            "count": counts,
            "expected": None if panel.own_control else panel.expected.ravel(),
        } | {name: values.ravel() for name, values in panel.covariates.items()}
        return pd.DataFrame(
            {name: values for name, values in columns.items() if values is not None}
        )

    def summary(self) -> str:
        """The plan, the balance of cases and the plausibility checks.

        Returns:
            The text that `offtrend inspect` prints.

        Examples:
            >>> print(offtrend.inspect("demo/counts.csv").summary())
            Plan
              counts.csv: a long table, ...
        """
        log = self._reading.log
        width = len(f"{log.balance.in_file:,}") + 1
        sections = {
            "Balance of cases": [f"{n:{width},}  {item}" for item, n in log.balance.lines()],
            "Plausibility": [
                f"{'passed' if x else 'FAILED'}  {name}" for name, x in log.checks.items()
            ],
        }
        return "\n\n".join([plan_text(log), *(_section(*pair) for pair in sections.items())])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {text}" for text in self.warnings)])


def plan_text(log: ReadingLog) -> str:
    return _section("Plan", log.notes)


def _section(title: str, lines: list[str]) -> str:
    return "\n  ".join([title, *lines])

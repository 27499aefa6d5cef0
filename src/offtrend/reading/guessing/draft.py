"""A plan in the making, with the table as that plan reads it so far."""

from collections.abc import Iterable
from dataclasses import dataclass

from offtrend.core.advice import Remedy
from offtrend.core.types import Floats
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.selection import apply_rule
from offtrend.reading.guessing.layout import Layout
from offtrend.reading.guessing.request import Request
from offtrend.reading.identifiers import natural_order
from offtrend.reading.plan.model import UNDECIDED, Rule


@dataclass(kw_only=True)
class Draft(LongTable):
    """A plan in the making, with the table as that plan reads it so far.

    A guess is written into `plan` and then carried out, so later guesses can rest on it.
    """

    request: Request
    layout: Layout

    @property
    def free(self) -> list[str]:
        """Return the headers of the columns that have no role yet."""
        return self.plan.headers(UNDECIDED)

    @property
    def denominator(self) -> Floats | None:
        return self.bounds[self.measure][0] if self.measure else None

    def explain(self, *place: str | int, why: str) -> None:
        """Record the evidence for the entry of the plan that these keys lead to."""
        self.log.evidence[self.request.section, *place] = why

    def assign(self, header: str, role: str, why: str) -> None:
        self.plan.columns[header] = role
        self.explain("columns", header, why=why)

    def exclude(
        self, name: str, values: Iterable[str], reason: str, why: str, unless_alone: bool = False
    ) -> bool:
        """Add a rule that leaves out a column's values, and say whether any kept row had one."""
        present = set(values) & set(self.attribute(name).take(self.kept).levels)
        ordered = sorted(present, key=natural_order)
        rule = Rule(column=name, values=ordered, reason=reason, unless_alone=unless_alone or None)
        if not present or not apply_rule(self, rule):
            return False
        self.explain("leave_out", len(self.plan.leave_out), why=why)
        self.plan.leave_out.append(rule)
        return True

    def exclude_and_warn(
        self, name: str, values: Iterable[str], reason: str, why: str, *remedies: Remedy
    ) -> None:
        """Add a rule that leaves out a column's values, and warn if any kept row had one."""
        if self.exclude(name, values, reason, why):
            self.warn(f"left out the {reason}.", *remedies)

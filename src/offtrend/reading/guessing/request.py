"""What the guesser is told beside the table."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from offtrend.reading import identifiers
from offtrend.reading.execution.entries import spread_kinds
from offtrend.reading.options import MEASURES, ReadOptions
from offtrend.reading.plan.model import PERIOD_PARTS, TablePlan


@dataclass(frozen=True)
class Labels:
    """The columns of another file that might identify areas."""

    source: str
    columns: tuple[Collection[str], ...]

    def match(self, labels: Iterable[str]) -> dict[str, str]:
        """Pair the labels with this file's identifiers, by whichever column matches the most."""
        ours = set(labels)
        found = (identifiers.match(ours, column) for column in self.columns)
        # Of those that match as many, the plain one that has kept its leading zeros.
        return max(
            found,
            key=lambda x: (len(x), sum(map(str.isalnum, x.values())), sum(map(len, x.values()))),
            default={},
        )


@dataclass(frozen=True)
class Request:
    """What is known about a table before its plan is drafted: flags, and other files' evidence.

    `measure` is what the table holds where its headers do not say: count or population.

    `stated` is the plan as the analyst gave it, with their flags. Only the flags that name columns
    stay in `options`, since a name may be a prefix. `partner` is the other table, of denominators
    or of counts, and `partner_strata` its kinds of strata.
    """

    options: ReadOptions
    measure: str
    stated: TablePlan = field(default_factory=TablePlan)
    geography: tuple[Labels, ...] = ()
    partner: Labels | None = None
    partner_strata: frozenset[str] = frozenset()
    is_satscan: bool = False
    may_be_one_series: bool = False

    @property
    def is_counts(self) -> bool:
        return self.measure == "count"

    @property
    def section(self) -> str:
        """Return the table's key in the plan."""
        return "counts" if self.is_counts else "denominator"

    @property
    def flagged(self) -> dict[str, str]:
        """Return the column, or the prefix, that a flag gives for each role."""
        names = {x: getattr(self.options, f"{x}_column") for x in ("area", "period", *MEASURES)}
        return {role: name for role, name in names.items() if name is not None}

    def states(self, role: str) -> bool:
        """Say whether a flag or the given plan says where this role is."""
        kinds = PERIOD_PARTS if role == "period" else (role,)
        across = {*spread_kinds(self.stated), *(entry.holds for entry in self.stated.across)}
        return bool(role in self.flagged or self.stated.headers(*kinds) or across & {*kinds})

    @property
    def is_settled(self) -> bool:
        """Say whether area, period and count are all stated, so no other column may change them."""
        is_counted = self.states("count") or self.stated.rows == "cases"
        return self.is_counts and self.states("area") and self.states("period") and is_counted

    def on_map(self, labels: Collection[str]) -> int:
        return max((len(source.match(labels)) for source in self.geography), default=0)

    def in_partner(self, labels: Collection[str]) -> int:
        return len(self.partner.match(labels)) if self.partner else 0

    def known(self, labels: Collection[str]) -> int:
        """Count the labels that the map, the graph or the other table has, whichever has most."""
        return max(self.on_map(labels), self.in_partner(labels))

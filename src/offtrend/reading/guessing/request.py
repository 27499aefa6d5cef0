"""What the planner is told beside the table."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from offtrend.reading import identifiers
from offtrend.reading.options import ReadOptions


@dataclass(frozen=True)
class Labels:
    """The columns of another file that might identify areas."""

    source: str
    columns: tuple[Collection[str], ...]

    def match(self, labels: Iterable[str]) -> dict[str, str]:
        """The pairs that its best column gives."""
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
    """`measure` is what the table holds where its headers do not say: count or population.

    `partner` is the other table, of denominators or of counts, and `partner_strata` its keys of
    strata. `roles` fixes the columns of a format that has no headers.
    """

    options: ReadOptions
    measure: str
    geography: tuple[Labels, ...] = ()
    partner: Labels | None = None
    partner_strata: frozenset[str] = frozenset()
    partner_headers: frozenset[str] = frozenset()
    roles: Mapping[str, str] = field(default_factory=dict)

    @property
    def is_counts(self) -> bool:
        return self.measure == "count"

    def on_map(self, labels: Collection[str]) -> int:
        return max((len(source.match(labels)) for source in self.geography), default=0)

    def in_partner(self, labels: Collection[str]) -> int:
        return len(self.partner.match(labels)) if self.partner else 0

    def known(self, labels: Collection[str]) -> int:
        return max(self.on_map(labels), self.in_partner(labels))

"""The files, or DataFrames, that one analysis reads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from offtrend.reading import satscan
from offtrend.reading.files.stacks import Source


@dataclass(frozen=True)
class Sources:
    counts: Sequence[Source]
    map: Source | None = None
    neighbours: Source | None = None
    denominator: Source | None = None

    def with_companions(self) -> Self:
        """With the population and coordinates files that lie beside a SaTScan case file."""
        cases = self.counts[0]
        if (
            isinstance(cases, Path)
            and cases.is_dir()
            and len(found := list(cases.glob("*.cas"))) == 1
        ):
            cases = found[0]
        if len(self.counts) > 1 or not isinstance(cases, Path) or not _has_suffix(cases, ".cas"):
            return self
        has_geography = self.map is not None or self.neighbours is not None
        return replace(
            self,
            counts=[cases],
            map=self.map if has_geography else satscan.sibling(cases, ".geo"),
            denominator=satscan.sibling(cases, ".pop")
            if self.denominator is None
            else self.denominator,
        )

    @property
    def is_case_file(self) -> bool:
        return len(self.counts) == 1 and _has_suffix(self.counts[0], ".cas")

    @property
    def is_census(self) -> bool:
        return _has_suffix(self.denominator, ".pop")


def _has_suffix(source: Source | None, suffix: str) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == suffix

"""The files, or DataFrames, that one analysis reads."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeAlias

import pandas as pd

from offtrend.core.types import PathLike
from offtrend.errors import InputError
from offtrend.reading.files.parts import Contents, Source, open_sources
from offtrend.reading.frames import Adjacency, ArrowTable, Graph, LazyTable, as_adjacency, as_pandas

Input: TypeAlias = PathLike | pd.DataFrame | ArrowTable | LazyTable


@dataclass(frozen=True)
class Sources:
    counts: Sequence[Source]
    map: Source | None = None
    neighbours: Source | Adjacency | None = None
    denominator: Source | None = None
    _opened: dict[str, list[Contents]] = field(default_factory=dict, init=False, compare=False)

    def opened(self, role: str) -> list[Contents]:
        """Return the counts or the denominator, opened once for all groups and all trials."""
        if role not in self._opened:
            given = self.counts if role == "counts" else [self.denominator]
            self._opened[role] = open_sources([x for x in given if x is not None], role)
        return self._opened[role]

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
            map=self.map if has_geography else _sibling(cases, ".geo"),
            denominator=_sibling(cases, ".pop") if self.denominator is None else self.denominator,
        )

    @property
    def is_case_file(self) -> bool:
        return len(self.counts) == 1 and _has_suffix(self.counts[0], ".cas")

    @property
    def is_census(self) -> bool:
        return _has_suffix(self.denominator, ".pop")


def as_sources(
    counts: Input | Sequence[Input],
    map: Input | None,
    neighbours: Input | Graph | None,
    denominator: Input | None,
) -> Sources:
    several = counts if isinstance(counts, list | tuple) and counts else [counts]
    return Sources(
        [file for source in several for file in _matching(_as_source("counts", source))],
        None if map is None else _as_source("map", map),
        None
        if neighbours is None
        else as_adjacency(neighbours) or _as_source("neighbours", neighbours),
        None if denominator is None else _as_source("denominator", denominator),
    ).with_companions()


def _as_source(role: str, source: object) -> Source:
    if isinstance(source := as_pandas(source), pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        kinds = (
            "a path, a DataFrame or a graph" if role == "neighbours" else "a path or a DataFrame"
        )
        raise InputError(f"{role} must be {kinds}, not a {type(source).__name__}.")
    return Path(source).expanduser()


def _matching(source: Source) -> list[Source]:
    """Python and Windows's shells leave a pattern such as deaths_*.csv as it is."""
    if isinstance(source, Path) and "*" in source.name and not source.exists():
        return [*sorted(source.parent.glob(source.name))] or [source]
    return [source]


def _has_suffix(source: Source | None, suffix: str) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == suffix


def _sibling(cases: Path, suffix: str) -> Path | None:
    """Return the file of the same name and another kind, as SaTScan's data sets come."""
    return next((p for p in map(cases.with_suffix, (suffix, suffix.upper())) if p.exists()), None)

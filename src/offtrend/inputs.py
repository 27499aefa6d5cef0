"""The inputs that the public functions take, and their checksums for run.json."""

import hashlib
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from offtrend.errors import InputError
from offtrend.files import PathLike
from offtrend.reading.files.stacks import Source
from offtrend.reading.lookup import lookup_files
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import Sources
from offtrend.results import checksum

Input: TypeAlias = PathLike | pd.DataFrame


def as_sources(
    counts: Input | Sequence[Input],
    map: Input | None,
    neighbours: Input | None,
    denominator: Input | None,
) -> Sources:
    several = counts if isinstance(counts, list | tuple) and counts else [counts]
    others = {"map": map, "neighbours": neighbours, "denominator": denominator}
    return Sources(
        [file for source in several for file in _matching(_as_source("counts", source))],
        **{role: None if x is None else _as_source(role, x) for role, x in others.items()},
    ).with_companions()


def fingerprints(sources: Sources, options: ReadOptions) -> dict[str, Any]:
    first, *others = parts = [_fingerprint(source) for source in sources.counts]
    found: dict[str, Any] = {"counts": first | ({"parts": parts} if others else {})}
    for role in ("map", "neighbours", "denominator"):
        if (source := getattr(sources, role)) is not None:
            found[role] = _fingerprint(source)
    if files := lookup_files(options):
        found["lookup"] = [checksum(file) for file in files]
    return found | {"options": options.given}


def _as_source(role: str, source: object) -> Source:
    if isinstance(source, pd.DataFrame):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{role} must be a path or a DataFrame, not a {type(source).__name__}.")
    return Path(source).expanduser()


def _matching(source: Source) -> list[Source]:
    """Python and Windows's shells leave a pattern such as deaths_*.csv as it is."""
    if isinstance(source, Path) and "*" in source.name and not source.exists():
        return [*sorted(source.parent.glob(source.name))] or [source]
    return [source]


def _fingerprint(source: Source) -> dict[str, Any]:
    if isinstance(source, pd.DataFrame):
        return {"name": "DataFrame", "sha256": hashlib.sha256(source.to_csv().encode()).hexdigest()}
    if source.is_dir():
        return {
            "name": source.name,
            "parts": [checksum(p) for p in sorted(source.iterdir()) if p.is_file()],
        }
    attributes = source.with_suffix(".dbf")
    if source.suffix.lower() == ".shp" and attributes.exists():
        return checksum(source) | {"parts": [checksum(attributes)]}
    return checksum(source)

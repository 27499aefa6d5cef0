"""Open files, sheets and the members of a zip or folder, and choose those that a plan names."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import pandas as pd

from offtrend.errors import InputError, unknown
from offtrend.reading.files.formats import SUFFIXES, unpacked
from offtrend.reading.files.grids import WORKBOOKS, Grid, frame_grid, text_grid, typed_grids
from offtrend.reading.files.text import check_file, check_size
from offtrend.reading.plan.model import Extent, Files

Source: TypeAlias = Path | pd.DataFrame

_TABLES = (*WORKBOOKS, *SUFFIXES, ".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet")


@dataclass
class Part:
    """One file or sheet. Its `content` is bytes if it is text, which a plan says how to split."""

    name: str
    content: bytes | Grid
    _split: dict[tuple[str | None, str], Grid] = field(default_factory=dict)

    @property
    def size(self) -> int:
        """Estimate the number of cells, without splitting any text."""
        return (
            len(self.content) // 6 + 1
            if isinstance(self.content, bytes)
            else self.content.codes.size
        )

    def grid(self, extent: Extent) -> Grid:
        if isinstance(self.content, Grid):
            return self.content
        key = extent.encoding, extent.separator or ","
        if key not in self._split:
            self._split[key] = text_grid(self.name, self.content, *key)
        return self._split[key]


@dataclass(frozen=True)
class Contents:
    """The parts of one source, by name. `label` tells it from the other sources."""

    name: str
    label: str
    parts: dict[str, Part]

    @property
    def is_workbook(self) -> bool:
        return all(getattr(part.content, "sheet", None) for part in self.parts.values())

    def named(self, files: Files) -> dict[str, Part]:
        """Return the parts that the plan names. A source with only one part has no choice."""
        if len(self.parts) == 1:
            return self.parts
        patterns = files.sheets or ["*"]
        exact = [
            x for x, part in self.parts.items() if {x, part.name} & {*patterns, "|".join(patterns)}
        ]
        wild = [x for x in patterns if x not in self.parts]
        found = {
            name: part
            for name, part in self.parts.items()
            if (name in exact or any(fnmatchcase(name, x) for x in wild))
            and name not in (files.other_sheets or ())
        }
        if not found:
            raise InputError(f"{self.name}: {unknown('sheet', '|'.join(patterns), self.parts)}.")
        return found


def open_sources(sources: Sequence[Source], role: str) -> list[Contents]:
    """Open each source. `role` names a DataFrame in messages."""
    opened = []
    for number, source in enumerate(sources, start=1):
        if isinstance(source, pd.DataFrame):
            grid, name = frame_grid(source, f"The {role} table"), f"table {number}"
            opened.append(Contents(name, name, {"": Part(grid.name, grid)}))
            continue
        # Files of one name may lie in a folder for each period.
        twin = sum(isinstance(x, Path) and x.name == source.name for x in sources) > 1
        label = f"{source.absolute().parent.name} " * twin + _stem(source.name)
        opened.append(Contents(source.name, label, _parts(source)))
    return opened


def chosen_parts(opened: Sequence[Contents], files: Files) -> dict[str, Part]:
    """Return the parts that the plan names in all the sources, each under a label of its own."""
    chosen: dict[str, Part] = {}
    for contents in opened:
        named = contents.named(files)
        for name, part in named.items():
            label = f"{contents.label} {name}" if len(named) > 1 else contents.label
            label = name if len(opened) == 1 and len(contents.parts) > 1 else label
            if label in chosen:
                raise InputError(f"{contents.name} is given twice. Give each file once.")
            chosen[label] = part
    return chosen


def _parts(path: Path) -> dict[str, Part]:
    members = _members(path)
    if members is None:
        return _parts_of_file(path.name, path.read_bytes())
    if not members:
        raise InputError(f"{path}: this holds no CSV, text, Excel or Parquet file.")
    found: dict[str, Part] = {}
    for name, raw in members.items():
        parts = _parts_of_file(name, raw)
        label = _stem(name) if [*map(_stem, members)].count(_stem(name)) == 1 else name
        found |= {f"{label} {x}" if len(parts) > 1 else label: part for x, part in parts.items()}
    return found


def _parts_of_file(name: str, raw: bytes) -> dict[str, Part]:
    raw = unpacked(name, raw)
    check_size(name, len(raw))
    if (grids := typed_grids(name, raw)) is None:
        return {"": Part(name, raw)}
    return {grid.sheet or "": Part(name, grid) for grid in grids}


def _members(path: Path) -> dict[str, bytes] | None:
    """Return the bytes of each table in a folder or a zip, or None for any other file.

    A workbook is a zip too, but counts as one file.
    """
    if path.is_dir():
        files = [x for x in sorted(path.iterdir()) if x.is_file() and _is_table(x.name)]
        check_size(path.name, sum(file.stat().st_size for file in files))
        return {file.name: file.read_bytes() for file in files}
    check_file(path)
    if not zipfile.is_zipfile(path):
        return None
    try:
        with zipfile.ZipFile(path) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return None
            tables = [member for member in archive.infolist() if _is_table(member.filename)]
            check_size(path.name, sum(member.file_size for member in tables))
            return {member.filename: archive.read(member) for member in tables}
    except InputError:
        raise
    except Exception as error:  # damaged, encrypted, or packed in a way that Python lacks
        raise InputError(f"{path.name}: this cannot be unpacked ({error}).") from error


def _is_table(name: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) for part in PurePosixPath(name).parts)
    return name.lower().endswith(_TABLES) and not hidden


def _stem(name: str) -> str:
    return re.sub(r"(\.([a-zA-Z]{2,7}|bz2|sas7bdat))+$", "", name)

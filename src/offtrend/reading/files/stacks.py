"""Choose among files, sheets and the members of a zip, and stack them as one table."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import numpy as np
import pandas as pd

from offtrend.core.advice import refusal
from offtrend.errors import InputError, counted, listing, unknown
from offtrend.reading.files.formats import SUFFIXES
from offtrend.reading.files.grids import WORKBOOKS, Grid, grids_in, read_grids
from offtrend.reading.files.tables import Table, find_table
from offtrend.reading.files.text import check_file, check_size
from offtrend.reading.guessing.headers import NUMBER
from offtrend.reading.guessing.vocabulary import role_of, split_header
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MEASURES, ReadOptions
from offtrend.reading.words import is_total, sex_of, words_of

Source: TypeAlias = Path | pd.DataFrame

_TABLES = (*WORKBOOKS, *SUFFIXES, ".csv", ".tsv", ".tab", ".txt", ".dat", ".parquet")


def read_table(
    sources: Sequence[Source], role: str, options: ReadOptions, log: ReadingLog
) -> Table:
    """`role` is counts, denominator, or the name of another kind of table."""
    keyword = {"counts": "sheet", "denominator": "denominator_sheet"}.get(role)
    parts: dict[str, Table] = {}
    origin = "file"
    for number, source in enumerate(sources, start=1):
        name = source.name if isinstance(source, Path) else f"table {number}"
        grids = _contents(source, role, options, log)
        if len(grids) > 1:
            tables = _choose(name, grids, keyword, role, options, log)
        else:
            tables = {"": find_table(next(iter(grids.values())), log)}
        if len(sources) == 1 and all(grid.sheet for grid in grids.values()):
            origin = "sheet"
        for part, table in tables.items():
            label = _stem(name) if len(tables) == 1 else part
            if len(sources) > 1 and len(tables) > 1:
                label = f"{_stem(name)} {part}"
            # Files of one name may lie in a folder for each period.
            if sum(isinstance(x, Path) and x.name == name for x in sources) > 1:
                label = f"{Path(source).absolute().parent.name} {label}"
            if label in parts:
                raise InputError(f"{name} is given twice. Give each file once.")
            parts[label] = table
    return _stack(parts, origin, log) if len(parts) > 1 else parts.popitem()[1]


def main_grid(source: Source, role: str, options: ReadOptions, log: ReadingLog) -> Grid:
    """The only sheet, or the largest."""
    grids = _contents(source, role, options, log)
    chosen = max(grids, key=lambda name: (_numbers_in(grids[name]), grids[name].cells.size))
    if len(grids) > 1:
        log.note(f"{grids[chosen].name}: read '{chosen}', the largest of {listing(grids)}.")
    return grids[chosen]


def _contents(source: Source, role: str, options: ReadOptions, log: ReadingLog) -> dict[str, Grid]:
    """Every grid in a file, workbook, zip or folder, by name."""
    members = _members(source) if isinstance(source, Path) else None
    if members is None:
        return {grid.sheet or "": grid for grid in read_grids(source, role, options, log)}
    if not members:
        raise InputError(f"{source}: this holds no CSV, text, Excel or Parquet file.")
    found: dict[str, Grid] = {}
    for name, raw in members.items():
        grids = grids_in(name, raw, options, log)
        label = _stem(name) if [*map(_stem, members)].count(_stem(name)) == 1 else name
        found |= {f"{label} {grid.sheet}" if len(grids) > 1 else label: grid for grid in grids}
    return found


def _members(path: Path) -> dict[str, bytes] | None:
    """The tables in a folder or a zip. A workbook is a zip too, but not this kind."""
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


def _numbers_in(grid: Grid) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in grid.cells[:2000].ravel())


def _choose(
    name: str,
    grids: dict[str, Grid],
    keyword: str | None,
    role: str,
    options: ReadOptions,
    log: ReadingLog,
) -> dict[str, Table]:
    """The parts that were named, or else all that are laid out like the largest."""
    if keyword and (pattern := getattr(options, keyword)) is not None:
        named = [part for part, grid in grids.items() if pattern in (part, grid.name)] or [
            part for part in grids if any(fnmatchcase(part, x) for x in pattern.split("|"))
        ]
        if not named:
            raise InputError(f"{name}: {unknown('sheet', pattern, grids)}.")
        return {part: find_table(grids[part], log) for part in named}

    sizes = {part: _numbers_in(grid) for part, grid in grids.items()}
    large = [part for part in grids if sizes[part] > max(sizes.values()) / 4] or [
        max(grids, key=lambda part: grids[part].cells.size)
    ]
    layouts = defaultdict(list)
    for part, grid in grids.items():
        try:
            layouts[_layout_of(find_table(grid, ReadingLog()))].append(part)
        except InputError:
            if part in large:
                raise
    choices = [parts for parts in layouts.values() if set(parts) & set(large)]
    roles = ("population", "expected") if role == "denominator" else ("count",)
    titled = [part for parts in choices for part in parts if role_of(part) in roles]
    others = [part for parts in choices for part in parts if part not in titled]
    if len(titled) == 1 and (role == "denominator" or {*map(role_of, others)} == {"population"}):
        choices = [titled]
    if len(choices) == 1 and any(sex_of(word) for part in choices[0] for word in words_of(part)):
        # The sheets for persons repeat those for each sex.
        choices = [[x for x in choices[0] if any(map(is_total, words_of(x)))] or choices[0]]
    if len(choices) > 1:
        raise refusal(
            f"{name}: {listing(large)} all hold tables, and they are laid out differently.",
            *({keyword: "|".join(parts)} for parts in choices[:8] if keyword),
        )
    if unread := [part for part in grids if part not in choices[0]]:
        read = listing(f"'{part}'" for part in choices[0])
        text = f"{name}: read {read}, and not {listing(unread)}."
        # A small sheet with a year for its name is more likely data than notes.
        if (
            any(split_header(part)[1] for part in unread if sizes[part] and part not in large)
            and len(choices[0]) > 1
        ):
            log.warn(text, *([{keyword: "|".join(choices[0] + unread)}] if keyword else []))
        else:
            log.note(text)
    return {part: find_table(grids[part], log) for part in choices[0]}


def _layout_of(table: Table) -> frozenset[str]:
    """The headers with their periods taken out, which one year's table shares with the next."""
    split = {header: split_header(header) for header in table.columns}
    return frozenset(stem if period else _kind_of(x) for x, (stem, period) in split.items())


def _kind_of(header: str) -> str:
    """Headers of one measure are alike if one only adds words to the other, as 'Number of' does."""
    filler = {"number", "no", "of", "total", "count"} if role_of(header) in MEASURES else set()
    return " ".join(word for word in words_of(header) if word not in filler)


def _headed_like(table: Table, first: Table) -> Table:
    """'Deaths' one year may be 'Number of deaths' the next."""
    ours = [x for x in table.columns if first.find(x) is None and not split_header(x)[1]]
    theirs = [x for x in first.columns if table.find(x) is None and not split_header(x)[1]]
    renamed: dict[str, str] = {}
    for role in ("area", "period", *MEASURES):
        own, other = ([x for x in side if role_of(x) == role] for side in (ours, theirs))
        renamed |= {own[0]: other[0]} if len(own) == len(other) == 1 else {}
    return replace(table, columns={renamed.get(x, x): texts for x, texts in table.columns.items()})


def _stack(parts: dict[str, Table], origin: str, log: ReadingLog) -> Table:
    first = next(iter(parts.values()))
    tables, sizes = (
        [_headed_like(table, first) for table in parts.values()],
        [len(table) for table in parts.values()],
    )
    headers: dict[str, str] = {}
    for table in tables:
        for header in table.columns:
            headers.setdefault(header.casefold(), header)
    columns, lacking = {}, {}
    for header in headers.values():
        found = [table.find(header) for table in tables]
        columns[header] = np.concatenate(
            [
                np.full(len(table), "", dtype=object) if own is None else table.columns[own]
                for table, own in zip(tables, found, strict=True)
            ]
        )
        if None in found:
            lacking[header] = np.repeat([own is None for own in found], sizes)
    origin = f"source {origin}" if origin in headers else origin
    columns[origin] = np.repeat(np.array(list(parts), dtype=object), sizes)
    names = list(dict.fromkeys(table.name for table in tables))
    name = names[0] + (f" and {len(names) - 1} more" if len(names) > 1 else "")
    log.note(f"Stacked {counted(len(parts), 'table')}: {listing(parts, 4)}.")
    lines = np.concatenate([table.lines for table in tables])
    return replace(
        tables[0],
        name=name,
        columns=columns,
        lines=lines,
        origin=origin,
        lacking=lacking,
        titles={label: table.titles.get("", "") for label, table in parts.items()},
    )

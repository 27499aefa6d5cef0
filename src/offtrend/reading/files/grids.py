"""Read any file of tables, or a DataFrame, as a rectangle of trimmed text."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd

from offtrend.core.types import Integers, Texts
from offtrend.errors import InputError
from offtrend.reading.files.formats import statistical_tables, unpacked
from offtrend.reading.files.text import check_file, check_size, open_text, tidy
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MAX_CELLS, ReadOptions

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_BLOCK_CELLS = 200_000
_MOST_LINES_IN_A_CELL = 6


@dataclass(frozen=True)
class Grid:
    """`cells` is padded with "", and `widths` has each row's own length.

    `separator` is None for typed cells. `has_header` says that row 0 is surely the header.
    """

    name: str
    cells: Texts
    widths: Integers
    separator: str | None = None
    sheet: str | None = None
    has_header: bool = False

    def row(self, at: int) -> list[str]:
        return list(self.cells[at, : self.widths[at]])

    @property
    def rows(self) -> list[list[str]]:
        return [self.row(at) for at in range(len(self.cells))]


def read_grids(
    source: Path | pd.DataFrame, role: str, options: ReadOptions, log: ReadingLog
) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. `role` names a DataFrame in messages."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, f"The {role} table")]
    check_file(source)
    return grids_in(source.name, source.read_bytes(), options, log)


def grids_in(name: str, raw: bytes, options: ReadOptions, log: ReadingLog) -> list[Grid]:
    raw = unpacked(name, raw)
    check_size(name, len(raw))
    try:
        if (tables := statistical_tables(name, raw)) is not None:
            return [
                replace(_from_frame(x, name), sheet=label or None) for label, x in tables.items()
            ]
        if raw[:4] == b"PAR1":
            return [_from_parquet(name, raw)]
        if raw[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _from_workbook(name, raw)
        return [_from_text(name, open_text(name, raw, options, log))]
    except InputError:
        raise
    except Exception as error:  # each parser has errors of its own
        raise InputError(
            f"{name}: this cannot be read as a table ({error}). Save it again as CSV."
        ) from error


def grid_of(name: str, rows: Iterable[list[str]], separator: str | None = None) -> Grid:
    """Pack rows a block at a time, with each distinct text held once in a block."""
    rows, blocks, widths = iter(rows), [], []
    width, height = 1, 0
    while block := list(islice(rows, 1 + min(height, _BLOCK_CELLS // width))):
        lengths = np.fromiter(map(len, block), np.int64, len(block))
        width, height = max(width, lengths.max()), height + len(block)
        _check_cells(name, height, width)
        codes, texts = pd.factorize(np.fromiter(chain.from_iterable(block), object, lengths.sum()))
        if any(text.count("\n") >= _MOST_LINES_IN_A_CELL for text in texts):
            raise InputError(f"{name}: a quotation mark is never closed. Remove or double it.")
        blocks.append(np.array([tidy(text).strip() for text in texts], dtype=object)[codes])
        widths.append(lengths)
    cells, top = np.full((height, width), "", dtype=object), 0
    for lengths in widths:
        cells[top : top + len(lengths)][np.arange(width) < lengths[:, None]] = blocks.pop(0)
        top += len(lengths)
    return Grid(name, cells, np.concatenate([np.zeros(0, np.int64), *widths]), separator)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return tidy(value).strip()
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating):
        # A fourth decimal stops 1.234 from being taken for a thousand and more.
        text = f"{value:.0f}" if value.is_integer() else repr(float(value))
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > 5 * MAX_CELLS:
        raise InputError(
            f"{name}: {rows:,} rows by {columns:,} columns is more than the limit of "
            f"{5 * MAX_CELLS:,} entries. Look for a stray cell far from the table."
        )


def _from_text(name: str, text: io.TextIOWrapper) -> Grid:
    # A second byte-order mark would hide a quotation mark.
    start = [line.lstrip("\ufeff") for line in text.readlines(200_000)]
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*\n', "".join(start[:1])):
        separator, start[0] = declared[1], "\n"
    else:
        separator = _find_separator(start)
    return grid_of(name, _split(chain(start, text), separator), separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").rstrip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(lines: list[str]) -> str:
    """The mark that splits most lines. Commas and spaces also occur inside values."""
    support = {}
    for separator in "\t;|, ":
        try:
            support[separator] = sum(len(row) > 1 for row in _split(lines, separator))
        except csv.Error:
            support[separator] = 0
    best = max(support.values())
    return next(mark for mark, split in support.items() if split >= 0.6 * best)


def _from_frame(frame: pd.DataFrame, name: str) -> Grid:
    frame = pd.DataFrame(frame).select_dtypes(
        exclude="geometry" if hasattr(frame, "crs") else "void"
    )
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(
            names=[level or "" for level in frame.index.names], allow_duplicates=True
        )
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object)
    for at, (label, values) in enumerate(frame.items()):
        parts = label if isinstance(label, tuple) else (label,)
        cells[0, at] = " ".join(map(cell_text, parts)).strip()
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:  # lists and the like
            codes, distinct = pd.factorize(values.map(str))
        # A missing value has the code -1.
        cells[1:, at] = np.array([*map(cell_text, distinct), ""], dtype=object)[codes]
    return Grid(name, cells, np.full(len(cells), frame.shape[1]), has_header=True)


def _from_parquet(name: str, raw: bytes) -> Grid:
    from pyarrow import parquet

    shape = parquet.read_metadata(io.BytesIO(raw))
    _check_cells(name, shape.num_rows, shape.num_columns)
    return _from_frame(pd.read_parquet(io.BytesIO(raw)), name)


def _from_workbook(name: str, raw: bytes) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    if raw.startswith(b"PK"):
        _check_workbook(name, raw)
    workbook, grids = CalamineWorkbook.from_filelike(io.BytesIO(raw)), []
    for title in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(title)
        rows = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        cells = np.array(rows or [[""]], dtype=object)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            # A label merged down a column belongs to each of its rows.
            if left == right and top < len(cells) and left < cells.shape[1]:
                cells[top : bottom + 1, left] = cells[top, left]
        grids.append(Grid(name, cells, np.full(len(cells), cells.shape[1]), sheet=title))
    return grids


def _check_workbook(name: str, raw: bytes) -> None:
    """A small workbook can unpack to, or span, far more than memory holds."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(name, sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                rows = columns = 0
                for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(member)):
                    rows = max(rows, int(cell[2]))
                    columns = max(
                        columns, sum((c - 64) * 26**i for i, c in enumerate(cell[1][::-1]))
                    )
                _check_cells(name, rows, columns)

"""Read any file of tables, or a DataFrame, as a rectangle of trimmed text."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd

from offtrend.core.types import Integers, Texts
from offtrend.errors import InputError
from offtrend.reading.columns import Column
from offtrend.reading.files.formats import statistical_tables
from offtrend.reading.files.text import check_size, decoded, tidy
from offtrend.reading.options import MAX_CELLS

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_BLOCK_CELLS = 200_000
_MOST_LINES_IN_A_CELL = 6
# Titles and footnotes are sought within this much of each end of a text file.
_EDGE_CHARACTERS = 200_000
DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[,;]*\n')

# Some rows of a grid: each cell's position in the list of texts, that list, and the rows' lengths.
_Block = tuple[Integers, list[str], Integers]


@dataclass(frozen=True)
class Grid:
    """A rectangle of text. Each cell is a position in `texts`, whose first is the blank.

    `widths` has each row's own length. `separator` is None for typed cells. `has_header` says
    that row 0 is surely the header.
    """

    name: str
    codes: Integers
    texts: Texts
    widths: Integers
    separator: str | None = None
    sheet: str | None = None
    has_header: bool = False

    def row(self, at: int) -> list[str]:
        return list(self.texts[self.codes[at, : self.widths[at]]])

    def column(self, at: int, rows: Integers) -> Column:
        if at >= self.codes.shape[1]:
            return Column.constant("", len(rows))
        return Column(self.codes[:, at], self.texts).take(rows)

    def leads(self, rows: Integers) -> Column:
        """Return the first text in each of these rows."""
        first = (self.codes != 0).argmax(axis=1)
        return Column(self.codes[rows, first[rows]], self.texts).take(slice(None))

    @cached_property
    def filled(self) -> Integers:
        """Return the number of cells in each row that are not blank."""
        return np.count_nonzero(self.codes, axis=1)

    @cached_property
    def cells(self) -> Texts:
        return self.texts[self.codes]

    @property
    def rows(self) -> list[list[str]]:
        return [self.row(at) for at in range(len(self.codes))]


def typed_grids(name: str, raw: bytes) -> list[Grid] | None:
    """Return a grid for each table or sheet in a file, or None if the file is text."""
    with _named_errors(name):
        if (tables := statistical_tables(name, raw)) is not None:
            return [
                replace(frame_grid(x, name), sheet=label or None) for label, x in tables.items()
            ]
        if raw[:4] == b"PAR1":
            return [_from_parquet(name, raw)]
        if raw[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _from_workbook(name, raw)
        return None


def text_grid(name: str, raw: bytes, encoding: str | None, separator: str) -> Grid:
    """Split a text file into cells. A separator of one space stands for any run of blanks."""
    text = decoded(name, raw, encoding)
    with _named_errors(name):
        # A second byte-order mark would hide a quotation mark.
        start = [line.lstrip("\ufeff") for line in text.readlines(_EDGE_CHARACTERS)]
        if DECLARED_SEPARATOR.fullmatch("".join(start[:1])):
            start[0] = "\n"
        blocks: Iterable[_Block] | None = None
        if len(raw) > 10 * _EDGE_CHARACTERS and separator != " " and separator.isascii():
            rest = b"".join(x.encode() for x in iter(lambda: text.read(1 << 20), ""))
            blocks = _in_bulk(start, rest, separator)
            text = io.TextIOWrapper(io.BytesIO(rest), "utf-8")
        blocks = blocks or _blocks(name, split_lines(chain(start, text), separator))
        return replace(_joined(name, blocks), separator=separator)


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").rstrip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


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


@contextmanager
def _named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each parser has errors of its own
        raise InputError(
            f"{name}: this cannot be read as a table ({error}). Save it again as CSV."
        ) from error


def _blocks(name: str, rows: Iterable[list[str]]) -> Iterator[_Block]:
    """Pack rows a block at a time, with each distinct text held once in a block."""
    rows, width, height = iter(rows), 1, 0
    while block := list(islice(rows, 1 + min(height, _BLOCK_CELLS // width))):
        lengths = np.fromiter(map(len, block), np.int64, len(block))
        width, height = max(width, lengths.max()), height + len(block)
        _check_cells(name, height, width)
        codes, texts = pd.factorize(np.fromiter(chain.from_iterable(block), object, lengths.sum()))
        padded = np.full((len(block), width), len(texts), np.int32)
        padded[np.arange(width) < lengths[:, None]] = codes
        yield padded, [*texts, ""], lengths


def _in_bulk(start: list[str], rest: bytes, separator: str) -> list[_Block] | None:
    """Split a large file with Arrow, or return None if Arrow might split it differently.

    Titles and footnotes have other widths than the rows between, so the two ends are split apart.
    """
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    end = rest.rfind(b"\n", 0, len(rest) - _EDGE_CHARACTERS) + 1
    quotes = ("".join(start).count('"'), rest.count(b'"', 0, end))
    # Only Python's reader opens a quotation after a space.
    loose = quotes[1] and any(x in rest for x in (f'{separator} "'.encode(), b'\n "'))
    if loose or any(number % 2 for number in quotes):
        return None
    top = list(split_lines(start, separator))
    names = [str(at) for at in range(len(top[-1]))]
    try:
        middle = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(rest)[:end]),
            arrow_csv.ReadOptions(column_names=names, block_size=1 << 24),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=bool(quotes[1]), ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
            ),
        ).unify_dictionaries()
    except pa.ArrowInvalid:
        return None
    columns = [column.combine_chunks() for column in middle.columns]
    block = _side_by_side([(x.indices.to_numpy(), x.dictionary.to_pylist()) for x in columns])
    del middle, columns
    pa.default_memory_pool().release_unused()
    bottom = split_lines(io.StringIO(rest[end:].decode()), separator)
    return [*_blocks("", top), block, *_blocks("", bottom)]


def _side_by_side(columns: list[tuple[Integers, list[str]]]) -> _Block:
    codes = np.empty((len(columns[0][0]), len(columns)), np.int32, order="F")
    texts: list[str] = []
    for at, (own, levels) in enumerate(columns):
        codes[:, at] = own + len(texts)
        texts += levels
    return codes, texts, np.full(len(codes), len(columns))


def _joined(name: str, blocks: Iterable[_Block], is_typed: bool = False) -> Grid:
    """Stack blocks of rows as one grid, with their texts trimmed."""
    blocks = list(blocks)
    written = ["", *chain.from_iterable(texts for _, texts, _ in blocks)]
    if not is_typed and any(x.count("\n") >= _MOST_LINES_IN_A_CELL for x in written if "\n" in x):
        raise InputError(f"{name}: a quotation mark is never closed. Remove or double it.")
    merged = Column.of([tidy(text).strip() for text in written])
    widths = np.concatenate([np.zeros(0, np.int64), *(lengths for _, _, lengths in blocks)])
    _check_cells(name, len(widths), width := int(widths.max(initial=1)))
    codes, top, first = np.zeros((len(widths), width), np.int32, order="F"), 0, 1
    for own, texts, _ in blocks:
        codes[top : top + len(own), : own.shape[1]] = merged.codes[first:][own[:, :width]]
        top, first = top + len(own), first + len(texts)
    return Grid(name, codes, merged.levels, widths)


def frame_grid(frame: pd.DataFrame, name: str) -> Grid:
    """Return a DataFrame's header and cells as text, with any index that holds labels."""
    frame = pd.DataFrame(frame).select_dtypes(
        exclude="geometry" if hasattr(frame, "crs") else "void"
    )
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(
            names=[level or "" for level in frame.index.names], allow_duplicates=True
        )
    columns = []
    for label, values in frame.items():
        header = " ".join(map(cell_text, label if isinstance(label, tuple) else (label,)))
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:  # lists and the like
            codes, distinct = pd.factorize(values.map(str))
        # A missing value has the code -1.
        columns.append((np.append(0, codes + 2), [header, "", *map(cell_text, distinct)]))
    blocks = [_side_by_side(columns)] if columns else []
    return replace(_joined(name, blocks, is_typed=True), has_header=True)


def _from_parquet(name: str, raw: bytes) -> Grid:
    from pyarrow import parquet

    shape = parquet.read_metadata(io.BytesIO(raw))
    _check_cells(name, shape.num_rows, shape.num_columns)
    return frame_grid(pd.read_parquet(io.BytesIO(raw)), name)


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
        grids.append(replace(_joined(name, _blocks(name, cells.tolist()), True), sheet=title))
    return grids


def _check_workbook(name: str, raw: bytes) -> None:
    """Refuse a workbook that would unpack to too many bytes, or span too many cells.

    A small workbook can unpack to, or span, far more than memory holds.
    """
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

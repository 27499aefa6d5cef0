"""Read a text file, workbook, Parquet file or DataFrame as rows of trimmed text."""

import codecs
import csv
import datetime
import gzip
import io
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from offtrend.errors import InputError
from offtrend.reading.options import MAX_CELLS, MAX_FILE_BYTES, Account, ReadOptions

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("offtrend-cp1252", _as_cp1252)


@dataclass(frozen=True)
class Grid:
    """`separator` is None for typed cells. `has_header` says that row 0 is surely the header."""

    name: str
    rows: list[list[str]]
    separator: str | None = None
    sheet: str | None = None
    has_header: bool = False


def read_grids(
    source: Path | pd.DataFrame, role: str, options: ReadOptions, account: Account
) -> list[Grid]:
    """One grid, or one for each sheet of a workbook. `role` names a DataFrame in messages."""
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source, f"The {role} table")]
    check_file(source)
    with source.open("rb") as file:
        start = file.read(4)
    try:
        if start == b"PAR1":
            return [_from_parquet(source)]
        if start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _from_workbook(source)
        return [split_text(source.name, read_text(source, options, account))]
    except InputError:
        raise
    except Exception as error:  # each parser has errors of its own
        raise InputError(
            f"{source.name}: this cannot be read as a table ({error}). Save it again as CSV."
        ) from error


def check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the file in it.")
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: {str(error.strerror).lower()}. Check the path.") from error
    _check_size(path.name, path.stat().st_size)


def read_text(path: Path, options: ReadOptions, account: Account) -> str:
    check_file(path)
    raw = path.read_bytes()
    if raw.startswith(b"\x1f\x8b"):
        with gzip.open(path) as unpacked:
            raw = unpacked.read(MAX_FILE_BYTES + 1)
        _check_size(path.name, len(raw))
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    encoding = encoding or options.encoding
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise InputError(f"{path.name}: this is not {encoding}. Check --encoding.") from error
        # Byte by byte, in case the file was pasted together from both.
        text = raw.decode("utf-8", errors="offtrend-cp1252")
        account.warnings.append(
            f"{path.name} is not UTF-8, and was read as Windows-1252. If names look wrong, "
            "set --encoding."
        )
    if "\0" in text:
        raise InputError(f"{path.name}: this is not text. Give a CSV, Excel or Parquet file.")
    return _tidy(text).replace("\r\n", "\n").replace("\r", "\n")


def split_text(name: str, text: str) -> Grid:
    if declared := re.match(r'"?sep=(.)"?[,;]*\n', text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = _find_separator(text[:200_000])
    rows = _split(text, separator)
    if any(cell.count("\n") > 5 for row in rows for cell in row):
        raise InputError(f"{name}: a quotation mark is never closed. Remove or double it.")
    return Grid(name, rows, separator)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return _tidy(value).strip()
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        # A fourth decimal stops 1.234 from being taken for a thousand and more.
        text = f"{value:.0f}" if value.is_integer() else repr(float(value))
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def _tidy(text: str) -> str:
    return (
        text
        if text.isascii() and "\x1a" not in text
        else unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    )


def _check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name}: this holds more than the limit of {MAX_FILE_BYTES // 10**6} MB. "
            "Aggregate it, or drop the columns that are not needed."
        )


def _check_cells(name: str, rows: int, columns: int) -> None:
    if rows * columns > 5 * MAX_CELLS:
        raise InputError(
            f"{name}: {rows:,} rows by {columns:,} columns is more than the limit of "
            f"{5 * MAX_CELLS:,} entries. Look for a stray cell far from the table."
        )


def _split(text: str, separator: str) -> list[list[str]]:
    if separator == " ":
        text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return [[cell.strip() for cell in row] for row in reader]


def _find_separator(sample: str) -> str:
    """The mark that splits most lines alike. Commas and spaces also occur inside values."""
    support = {}
    for separator in "\t;|, ":
        try:
            widths = Counter(len(row) for row in _split(sample, separator) if len(row) > 1)
        except csv.Error:
            widths = Counter()
        support[separator] = widths.total()
    best = max(support.values())
    return next(mark for mark, lines in support.items() if lines >= 0.6 * best)


def _from_frame(frame: pd.DataFrame, name: str) -> Grid:
    frame = pd.DataFrame(frame).select_dtypes(
        exclude="geometry" if hasattr(frame, "crs") else "void"
    )
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(
            names=[level or "" for level in frame.index.names], allow_duplicates=True
        )
    header = [
        " ".join(map(cell_text, label)).strip() if isinstance(label, tuple) else cell_text(label)
        for label in frame.columns
    ]
    rows = [[cell_text(value) for value in row] for row in frame.astype(object).to_numpy()]
    return Grid(name, [header, *rows], has_header=True)


def _from_parquet(path: Path) -> Grid:
    from pyarrow import parquet

    shape = parquet.read_metadata(path)
    _check_cells(path.name, shape.num_rows, shape.num_columns)
    return _from_frame(pd.read_parquet(path), path.name)


def _from_workbook(path: Path) -> list[Grid]:
    from python_calamine import CalamineWorkbook

    if zipfile.is_zipfile(path):
        _check_workbook(path)
    grids = []
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            rows = [list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
                # A label merged down a column belongs to each of its rows.
                for row in rows[top + 1 : bottom + 1] if left == right else ():
                    row[left] = rows[top][left]
            grids.append(Grid(path.name, rows, sheet=name))
    return grids


def _check_workbook(path: Path) -> None:
    """A small workbook can unpack to, or span, far more than memory holds."""
    with zipfile.ZipFile(path) as archive:
        _check_size(path.name, sum(member.file_size for member in archive.infolist()))
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                sheet = archive.read(member)
                filled = rb'<c r="([A-Z]+)(\d+)"[^>/]*>'
                rows = columns = 0
                for cell in re.finditer(filled, sheet):
                    rows = max(rows, int(cell[2]))
                    columns = max(
                        columns, sum((c - 64) * 26**i for i, c in enumerate(cell[1][::-1]))
                    )
                _check_cells(path.name, rows, columns)

"""Tell a file's format from its first bytes, and read those of statistical packages."""

import bz2
import gzip
import io
import lzma
import math
import re
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offtrend.errors import InputError
from offtrend.reading.options import MAX_CELLS, MAX_FILE_BYTES

SUFFIXES = (
    ".gz",
    ".bz2",
    ".xz",
    ".rds",
    ".rdata",
    ".rda",
    ".dta",
    ".sas7bdat",
    ".xpt",
    ".sav",
    ".px",
)

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_NOT_READ = {
    rb"%PDF-": "a PDF document",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    rb"SQLite format 3\x00": "an SQLite database or a GeoPackage",
    rb"\x89HDF\r|CDF[\x01\x02\x05]": "an HDF5 or netCDF file",
    rb"ARROW1\x00|FEA1\x00": "an Arrow or Feather file",
    rb".{4}Standard (Jet|ACE) DB": "a Microsoft Access database",
    rb"\x89PNG\r|\xff\xd8\xff": "a picture",
    rb".{257}ustar[ \x00]": "a tar archive",
}


def unpacked(name: str, raw: bytes) -> bytes:
    """Return the bytes without any compression, unpacking at most one byte over the size limit."""
    for start, opener in _COMPRESSIONS.items():
        if re.match(start, raw):
            try:
                return opener(io.BytesIO(raw)).read(MAX_FILE_BYTES + 1)
            except Exception as error:  # each library has errors of its own
                raise InputError(f"{name}: this cannot be unpacked ({error}).") from error
    return raw


def refuse_unread_format(name: str, raw: bytes) -> None:
    """Refuse a known format that is not read, so that it is not taken for damaged text."""
    for start, what in _NOT_READ.items():
        if re.match(start, raw, re.DOTALL):
            raise InputError(
                f"{name}: this is {what}, which offtrend does not read as a table. "
                "Save the table as CSV."
            )


def statistical_tables(name: str, raw: bytes) -> dict[str, pd.DataFrame] | None:
    """Return the tables of a statistical package's file by name, or None for any other file."""
    readers: dict[bytes, tuple[str, Callable[[bytes], dict[str, pd.DataFrame]]]] = {
        rb"RD[XA][23]\r?\n|X\n\x00\x00\x00[\x02\x03]": ("R", _from_r),
        rb"<stata_dta>|[\x6e-\x73][\x01\x02]\x01\x00": ("Stata", _from_stata),
        rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("SAS", _from_sas),
        rb"\$FL[23]@": ("SPSS", _from_spss),
        rb"(\xef\xbb\xbf)?\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGE|DECIMALS|MATRIX)\s*=[^\n]*;": (
            "PC-Axis",
            _from_pc_axis,
        ),
    }
    for start, (package, read) in readers.items():
        if re.match(start, raw):
            try:
                with warnings.catch_warnings(action="ignore"):
                    tables = read(raw)
            except ImportError as error:
                raise InputError(
                    f"{name}: this is a file from {package}, which takes another library. "
                    f"Run `pip install {error.name}`, or save the table as CSV."
                ) from error
            except Exception as error:  # each parser has errors of its own
                raise InputError(
                    f"{name}: this is a file from {package}, and cannot be read ({error!r}). "
                    "Save the table as CSV."
                ) from error
            if not tables:
                raise InputError(f"{name}: this is a file from {package}, but holds no table.")
            return tables
    return None


def _from_r(raw: bytes) -> dict[str, pd.DataFrame]:
    import rdata

    is_workspace = raw.startswith(b"RD")
    parsed = rdata.parser.parse_data(raw, extension=".rda" if is_workspace else ".rds")
    # Left alone, R's dates would arrive as plain numbers, and the calendar would be lost.
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _r_dates, "POSIXct": _r_times}
    objects = rdata.conversion.convert(parsed, classes)
    tables = {}
    for label, value in (objects if isinstance(objects, Mapping) else {"": objects}).items():
        if isinstance(value, pd.DataFrame):
            tables[str(label)] = value
        elif getattr(value, "ndim", 0) == 2 and hasattr(value, "to_pandas"):
            tables[str(label)] = value.to_pandas().rename_axis(index=None, columns=None)
    return tables


def _r_dates(days: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(np.ma.asarray(days, dtype=float), np.nan), unit="D")


def _r_times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Return the times on the clock of their own zone, or on that of UTC if R names none."""
    zone = str(next(iter(attributes.get("tzone", [""])), "")) or "UTC"
    return pd.to_datetime(seconds, unit="s", utc=True).tz_convert(zone).tz_localize(None)


def _from_stata(raw: bytes) -> dict[str, pd.DataFrame]:
    try:
        return {"": pd.read_stata(io.BytesIO(raw))}
    except ValueError:  # two codes have the same label, so only the codes tell them apart
        return {"": pd.read_stata(io.BytesIO(raw), convert_categoricals=False)}


def _from_sas(raw: bytes) -> dict[str, pd.DataFrame]:
    # pandas reads these too, but leaves a transport file's dates as numbers.
    return _by_readstat("xport" if raw.startswith(b"HEADER") else "sas7bdat", raw)


def _from_spss(raw: bytes) -> dict[str, pd.DataFrame]:
    return _by_readstat("sav", raw, apply_value_formats=True)


def _by_readstat(kind: str, raw: bytes, **options: Any) -> dict[str, pd.DataFrame]:
    import pyreadstat

    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch, "table")).write_bytes(raw)
        return {"": getattr(pyreadstat, f"read_{kind}")(str(file), **options)[0]}


def _from_pc_axis(raw: bytes) -> dict[str, pd.DataFrame]:
    """Return a row for each cell of the cube, with its variables, its unit and its value."""
    from pyaxis import metadata_processing

    declared = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', raw)
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode(declared[1].decode() if declared else "cp1252")
    statements, data = metadata_processing.metadata_extract(text)
    found = metadata_processing.metadata_split_to_dict(statements)
    if any(key.startswith("KEYS") for key in found):
        raise ValueError("its rows are listed by KEYS")
    names = [*found.get("STUB", ()), *found.get("HEADING", ())]
    members = [found[f"VALUES({name})"] for name in names]
    # pyaxis would turn the dots that mark missing and confidential cells into blanks.
    values = [value.strip('"') for value in re.split(r"[\s,;]+", data.strip(" ;\t\r\n"))]
    if (cells := math.prod(map(len, members))) != len(values) or cells > MAX_CELLS:
        raise ValueError(f"it has {len(values):,} values for {cells:,} cells")
    table = pd.MultiIndex.from_product(members, names=names).to_frame(index=False)
    return {"": table.assign(unit=" ".join(found.get("UNITS", ())), value=values)}

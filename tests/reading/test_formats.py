"""Compressed files and those of statistical packages give the table that was saved in them."""

import bz2
import gzip
import lzma
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from helpers import assert_same_panel, long_table, read

from offtrend.errors import InputError
from offtrend.reading.files import formats

TABLE = long_table()
WRITERS = {
    "csv.gz": lambda path: path.write_bytes(gzip.compress(TABLE.to_csv(index=False).encode())),
    "csv.bz2": lambda path: path.write_bytes(bz2.compress(TABLE.to_csv(index=False).encode())),
    "csv.xz": lambda path: path.write_bytes(lzma.compress(TABLE.to_csv(index=False).encode())),
    "rds": lambda path: rdata.write_rds(path, TABLE.astype({"area": object})),
    "RData": lambda path: rdata.write_rda(
        path, {"counts": TABLE.astype({"area": object}), "n": np.array([1.0])}, compression="xz"
    ),
    "dta": lambda path: TABLE.to_stata(path, write_index=False),
    "118.dta": lambda path: TABLE.to_stata(path, write_index=False, version=118),
    "sav": lambda path: pyreadstat.write_sav(TABLE, str(path)),
    "xpt": lambda path: pyreadstat.write_xport(TABLE, str(path)),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_is_known_by_its_bytes_and_damage_is_named(suffix, tmp_path):
    WRITERS[suffix](path := tmp_path / f"counts.{suffix}")
    assert_same_panel(read(path.rename(tmp_path / "download"))[0], read(TABLE)[0])
    path.write_bytes((tmp_path / "download").read_bytes()[:60])
    with pytest.raises(InputError, match=r"cannot be (unpacked|read)"):
        read(path)


def test_rs_dates_and_times_keep_their_days():
    days = formats._r_dates(np.ma.masked_array([18262, 0], [False, True]), {})
    assert days[0] == pd.Timestamp("2020-01-01") and pd.isna(days[1])
    times = formats._r_times(np.array([1577833200.0]), {"tzone": ["Europe/Berlin"]})
    assert times[0] == pd.Timestamp("2020-01-01")


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    WRITERS["sav"](tmp_path / "counts.sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"from SPSS.*pip install pyreadstat"):
        read(tmp_path / "counts.sav")


@pytest.mark.parametrize(
    ("start", "named"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"SQLite format 3\x00" + bytes(200), "SQLite"),
        (b"\x01\x00\x00\xd8" * 101 + bytes(100), "nor in a format that offtrend knows"),
    ],
)
def test_a_format_that_is_not_read_is_not_called_damaged_text(start, named, tmp_path):
    (tmp_path / "counts").write_bytes(start)
    with pytest.raises(InputError, match=named):
        read(tmp_path / "counts")


PC_AXIS = """CHARSET="ANSI";
CODEPAGE="iso-8859-15";
TITLE="Deaths; by region";
UNITS="number";
STUB="region";
HEADING="year";
VALUES("region")="Åre","Birch, upper",
"Cedar";
VALUES("year")="2019","2020","2021";
DATA=
11 12 13
21 ".." 23
31 32 33;
"""


def test_pc_axis_is_read_with_its_marks_and_its_code_page(tmp_path):
    pytest.importorskip("pyaxis")
    (path := tmp_path / "deaths.px").write_text(PC_AXIS, "iso-8859-15")
    panel, _ = read(path)
    assert panel.areas == ("Birch, upper", "Cedar", "Åre")
    np.testing.assert_equal(panel.counts, [[21, np.nan, 23], [31, 32, 33], [11, 12, 13]])
    path.write_text(PC_AXIS.replace("11 12", "11"), "iso-8859-15")
    with pytest.raises(InputError, match=r"PC-Axis.*8 values for 9 cells"):
        read(path)

"""Which columns, headers, sheets and files hold what."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import read
from small_table import AREAS, COUNTS, PEOPLE, TABLE, by_day

from offtrend.errors import InputError


def test_sheets_and_zipped_files_take_their_periods_from_their_names(tmp_path):
    with (
        pd.ExcelWriter(tmp_path / "book.xlsx") as book,
        zipfile.ZipFile(tmp_path / "a.zip", "w") as archive,
    ):
        for year, rows in TABLE.set_index("area").groupby("period")["count"]:
            rows.to_excel(book, sheet_name=f"Deaths {year}")
            archive.writestr(f"covid19_v2_{year}.csv", rows.to_csv())
    for name in ("book.xlsx", "a.zip"):
        panel, _ = read(tmp_path / name)
        assert panel.periods[0] == "2011" and np.array_equal(panel.counts, COUNTS)


@pytest.mark.parametrize(
    "top",
    [
        "Code,2011,,2012,,2013,\n,Deaths,Population,Deaths,Population,Deaths,Population\n",
        "area,obs2011,pop2011,obs2012,pop2012,obs2013,pop2013\n,n,persons,n,persons,n,persons\n",
    ],
)
def test_a_header_of_two_rows(write, top):
    rows = [
        f"{area}," + ",".join(f"{n},9000" for n in counts[:3])
        for area, counts in zip(AREAS, COUNTS, strict=True)
    ]
    panel, _ = read(write(top + "\n".join(rows)))
    assert np.array_equal(panel.counts, COUNTS[:, :3]) and not panel.own_control


def test_a_last_row_of_flagged_counts_is_no_footnote(write):
    text = "geo\t2019\t2020\t2021\nAT\t9\t8\t7\nBE\t8\t9\t9\nCH\t5\t7\t6\nUK\t12 p\t13 p\t14 p\n"
    assert read(write(text))[0].counts[-1].tolist() == [12, 13, 14]


def test_a_column_among_the_periods_is_never_dropped_in_silence():
    wide = TABLE.pivot(index="area", columns="period", values="count").rename(
        columns={2014: "20l4"}
    )
    assert any("'20l4'" in warning for warning in read(wide)[1].warnings)


def test_the_areas_may_be_in_the_last_column():
    wide = TABLE.pivot(index="area", columns="period", values="count").reset_index()
    assert np.array_equal(read(wide[wide.columns[::-1]])[0].counts, COUNTS)


def test_measures_that_are_not_areas_do_not_run_across():
    table = TABLE.rename(columns={"count": "All Cause", "area": "Jurisdiction"})
    with pytest.raises(InputError, match='count_column="All Cause"'):
        read(table.assign(Sepsis=table["All Cause"] // 3, Stroke=table["All Cause"] // 2))


def test_a_corner_that_labels_the_row_of_dates():
    wide = by_day(COUNTS[:3]).pivot(index="area", columns="period", values="count")
    assert np.array_equal(read(wide.rename_axis("Week ended").reset_index())[0].counts, COUNTS[:3])


def test_numbered_sheets_take_their_years_from_their_titles(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for year, rows in TABLE.set_index("area").groupby("period")["count"]:
            rows.to_excel(book, sheet_name=f"Table {2019 - year}", startrow=2)
            book.sheets[f"Table {2019 - year}"]["A1"] = f"Deaths registered in {year}"
    assert np.array_equal(read(tmp_path / "book.xlsx")[0].counts, COUNTS)


def test_a_header_of_three_rows(write):
    top = "Area,2011,,2012,,2013,\n,Persons,Males,Persons,Males,Persons,Males\n"
    rows = [
        f"{area}," + ",".join(f"{n},1" for n in x[:3])
        for area, x in zip(AREAS, COUNTS, strict=True)
    ]
    path = write(top + ",Number" * 6 + "\n" + "\n".join(rows))
    assert np.array_equal(read(path, count_column="persons number")[0].counts, COUNTS[:, :3])


def test_numbered_codes_of_a_denominator_are_not_periods():
    codes = {area: f"U{n}" for n, area in enumerate(AREAS)}
    table, people = (x.replace(codes).rename(columns={"area": "unit"}) for x in (TABLE, PEOPLE))
    assert np.array_equal(read(table, denominator=people)[0].counts, COUNTS)


def test_shares_by_sex_beside_periods_that_run_across():
    wide = pd.DataFrame(COUNTS).add_prefix("cases ").join(PEOPLE).assign(male=0.49, female=0.51)
    assert np.array_equal(read(wide)[0].counts, COUNTS)

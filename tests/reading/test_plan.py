"""What rows, columns and marks are taken to mean, and that the books balance."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import long_table, read

import offtrend
from offtrend.errors import InputError
from offtrend.reading import assemble
from offtrend.reading.ages import age_band
from offtrend.reading.weeks import week_label, week_start, weeks_in

AREAS = [f"K{n}" for n in range(11, 23)]
TABLE = (
    long_table(AREAS, range(2011, 2019))
    .assign(count=lambda x: x["count"] // 20)
    .drop(columns="expected")
)
COUNTS = TABLE["count"].to_numpy().reshape(12, 8)
PEOPLE = pd.DataFrame({"area": AREAS, "population": 1000 * np.arange(50, 62)})


def summed(rows, area, **columns):
    return rows.groupby("period", as_index=False)["count"].sum().assign(area=area, **columns)


def by_day(counts, **columns):
    days = pd.date_range("2021-03-01", periods=np.shape(counts)[1])
    return (
        long_table(list("abc"), days)
        .drop(columns="expected")
        .assign(count=np.ravel(counts), **columns)
    )


def test_the_balance_names_every_case_and_every_column():
    rows = [TABLE, summed(TABLE, "Total"), TABLE[:2].assign(area="Unknown", count=4)]
    found = offtrend.inspect(pd.concat(rows).assign(note="x"), periods=(2012, None))
    first, rest = COUNTS[:, 0].sum(), COUNTS[:, 1:].sum()
    assert found.balance["cases"].tolist() == [2 * COUNTS.sum() + 8, 2 * first + 4, 4, rest, rest]
    assert dict(found.columns[["column", "use"]].to_numpy())["note"].startswith("not used")


def test_a_stage_that_loses_cases_is_caught(monkeypatch):
    monkeypatch.setattr(assemble, "merge_areas", lambda records, *_: (records[1:], set()))
    with pytest.raises(RuntimeError, match=f"{COUNTS[0, 0]} are neither analysed nor left out"):
        read(TABLE)


def test_with_no_denominator_an_area_is_its_own_control():
    table = TABLE.assign(count=TABLE["count"] * np.repeat(np.arange(1, 13), 8))
    table.loc[[36, 37], "count"] *= 4
    result = offtrend.detect(table)
    means = table.groupby("area")["count"].mean()
    assert result.cells.groupby("area")["expected"].first().to_numpy() == pytest.approx(means)
    assert any("own control" in warning for warning in result.warnings)
    ones = offtrend.detect(table.assign(population=1))
    assert result.areas["score"].to_numpy() == pytest.approx(ones.areas["score"], abs=0.1)


@pytest.mark.parametrize("shuffle", [0, 1, 2])
def test_totals_at_every_level_in_any_order(shuffle):
    regions = [
        summed(TABLE[TABLE["area"].isin(AREAS[at::3])], name) for at, name in enumerate("XYZ")
    ]
    table = pd.concat([TABLE, *regions, summed(TABLE, "Ruritania")]).sample(
        frac=1, random_state=shuffle
    )
    assert np.array_equal(read(table)[0].counts, COUNTS)


def test_a_region_with_one_district_is_a_total_too():
    codes = dict(
        zip(
            AREAS,
            ["DE111", "DE112", "DE113", *(f"DE2{n}1" for n in range(1, 9)), "DE300"],
            strict=True,
        )
    )
    table = TABLE.assign(area=TABLE["area"].map(codes))
    levels = [
        summed(rows, code)
        for size in (2, 3, 4)
        for code, rows in table.groupby(table["area"].str[:size])
    ]
    assert read(pd.concat([*levels, table]))[0].areas == tuple(codes.values())


def test_areas_that_add_up_by_construction_are_kept():
    steps = TABLE.assign(count=np.repeat(10 * np.arange(1, 13), 8))
    assert len(read(steps)[0].areas) == 12


def test_leaving_out_a_district_does_not_hide_its_total():
    table = pd.concat([TABLE, summed(TABLE, "Ruritania")])
    assert read(table, where="area!=K11")[0].areas == tuple(AREAS[1:])


def test_running_totals_by_hand():
    totals = [[2, 5, 4, 9, 9], [1, 30, 0, 32, 35], [0, 1, np.nan, 6, 8]]
    panel, log = read(by_day(totals), rows="running-totals")
    new = [[2, 2, 0, 5, 0], [1, 29, 0, 2, 3], [0, 1, np.nan, np.nan, 2]]
    np.testing.assert_array_equal(panel.counts, new)
    assert (log.balance.in_file, list(log.balance.left_out.values())) == (9 + 35 + 8, [5])


def test_a_first_total_that_holds_earlier_cases_is_no_count():
    panel, log = read(
        by_day(900 + COUNTS[:3].cumsum(axis=1)).rename(columns={"count": "cum_cases"})
    )
    assert np.isnan(panel.counts[:, 0]).all() and (panel.counts[:, 1:] == COUNTS[:3, 1:]).all()
    assert log.balance.left_out == {"cases before the first period": 2700 + COUNTS[:3, 0].sum()}


def test_totals_that_start_again_each_year():
    months = pd.period_range("2019-09", periods=8, freq="M").astype(str)
    to_date = np.hstack([COUNTS[:, :4].cumsum(axis=1), COUNTS[:, 4:].cumsum(axis=1)])
    table = TABLE.assign(period=np.tile(months, 12), count=to_date.ravel())
    assert np.array_equal(read(table, rows="running-totals")[0].counts, COUNTS)
    assert np.array_equal(
        read(table, rows="running-totals", periods="2019-11..")[0].counts, COUNTS[:, 2:]
    )


def test_a_growing_epidemic_is_not_refused_as_running_totals():
    rng = np.random.default_rng(1)
    growth = rng.poisson(400 * 1.8 ** np.arange(9) * rng.lognormal(0, 0.05, (3, 9)))
    assert np.array_equal(read(by_day(growth))[0].counts, growth)


@pytest.mark.parametrize(
    ("options", "periods", "days"),
    [
        ({"every": "week"}, ("2021-W09", "2021-W22"), [7] * 13 + [1]),
        ({"every": "week", "calendar": "mmwr"}, ("2021-W09", "2021-W22"), [6] + [7] * 12 + [2]),
        ({"every": "month"}, ("2021-03", "2021-05"), [31, 30, 31]),
    ],
)
def test_grouping_days(options, periods, days):
    panel, _ = read(by_day(np.full((3, 92), 2), expected=0.5), **options)
    assert (panel.periods[0], panel.periods[-1]) == periods
    assert (panel.counts[0] / 2).tolist() == (panel.expected[0] * 2).tolist() == days


def test_a_week_with_a_day_lacking_is_missing_and_its_cases_are_booked():
    panel, log = read(by_day(np.full((3, 28), 5)).drop(index=3), every="week")
    assert np.isnan(panel.counts[0, 0]) and sum(log.balance.left_out.values()) == 30


def test_weeks_against_the_calendars():
    for year in range(1995, 2035):
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        assert weeks_in(year, "iso") == days[-4].week
        assert week_label(week_start(year, 1, "mmwr")) == f"{year}-W01"
    assert [y for y in range(2000, 2030) if weeks_in(y, "mmwr") == 53] == [
        2003,
        2008,
        2014,
        2020,
        2025,
    ]


@pytest.mark.parametrize(
    ("year", "part", "labels", "first", "last"),
    [
        ("2018/19", "week", [*range(48, 53), 1, 2, 3], "2018-W48", "2019-W03"),
        (
            "2018-19",
            "month",
            ["Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr"],
            "2018-09",
            "2019-04",
        ),
        (
            2018,
            "Monat",
            ["Januar", "Februar", "März", "April", "Mai", "Juni", "Juli", "August"],
            "2018-01",
            "2018-08",
        ),
    ],
)
def test_a_year_and_its_parts(year, part, labels, first, last):
    panel, _ = read(TABLE.drop(columns="period").assign(year=year, **{part: np.tile(labels, 12)}))
    assert (panel.periods[0], panel.periods[-1]) == (first, last) and np.array_equal(
        panel.counts, COUNTS
    )


def test_years_among_months_are_totals():
    months = TABLE.assign(period=np.tile([f"2019-0{n}" for n in range(1, 9)], 12))
    years = months.groupby("area", as_index=False)["count"].sum().assign(period="2019")
    assert np.array_equal(read(pd.concat([months, years]))[0].counts, COUNTS)


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("Age 0", (0, 0)),
        ("Aged 90+", (90, np.inf)),
        ("Y_LT5", (0, 4)),
        ("A15-A34", (15, 34)),
        ("65 and over", (65, np.inf)),
        ("5 bis unter 10", (5, 9)),
        ("Persons", None),
    ],
)
def test_age_bands(label, band):
    assert age_band(label) == band


def test_single_years_of_population_standardise_banded_counts():
    counts = pd.concat(
        [
            TABLE.assign(age="0-1", count=1),
            TABLE.assign(age="2+", count=3),
            TABLE[:1].assign(age="Unknown", count=2),
        ]
    )
    people = pd.DataFrame({"area": AREAS, "Age 0": 10, "Age 1": [70] + [10] * 11, "Age 2+": 100})
    panel, log = read(counts, denominator=people)
    assert panel.expected[:2, 0] == pytest.approx([80 * 12 / 300 + 3, 20 * 12 / 300 + 3])
    assert panel.counts[0, 0] == 6 and any("Unknown" in warning for warning in log.warnings)


def test_a_choice_of_sex_is_made_in_the_population_too():
    counts = pd.concat([TABLE.assign(sex="F"), TABLE.assign(sex="M", count=1)])
    people = pd.concat([PEOPLE.assign(gender="Female"), PEOPLE.assign(gender="Male", population=9)])
    chosen = read(counts, denominator=people, where="sex=F")[0]
    assert chosen.expected == pytest.approx(read(TABLE, denominator=PEOPLE)[0].expected)


def test_a_list_of_cases_has_zeros_for_the_areas_that_it_lacks():
    cases = TABLE[8:].loc[TABLE.index[8:].repeat(TABLE["count"][8:])].drop(columns="count")
    panel, _ = read(cases, denominator=PEOPLE)
    assert not panel.counts[0].any() and np.array_equal(panel.counts[1:], COUNTS[1:])


def test_a_case_with_no_area_is_in_the_books(write):
    lines = [f"202{n % 4}-01,K{n % 7}" for n in range(100)]
    _, log = read(write("\n".join(["month,area", *lines[:50], "2021-01,", *lines[50:]])))
    assert (log.balance.in_file, log.balance.left_out) == (101, {"rows with no area": 1})


def test_a_lookup_file_merges_counts_and_populations(write):
    merged = (TABLE["area"] < "K13") & (TABLE["period"] > 2014)
    table = pd.concat([TABLE[~merged], summed(TABLE[merged], "K99")])
    lookup = write(
        "LAD19CD,LAD19NM,LAD21CD,LAD21NM\nK11,Ash,K99,New\nK12,Elm,K99,New\n", "lookup.csv"
    )
    panel, _ = read(table, denominator=PEOPLE, lookup=lookup)
    assert panel.areas[-1] == "K99" and np.array_equal(panel.counts[-1], COUNTS[:2].sum(axis=0))
    assert panel.expected[-1] / panel.expected[0] == pytest.approx(np.full(8, 101 / 52))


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


def test_ordinary_counts_pass_every_plausibility_check():
    checks = offtrend.inspect(TABLE, denominator=PEOPLE).checks
    assert len(checks) == 5 and all(checks.values())


def test_subtotals_that_are_rounded_or_hold_unplaced_cases():
    regions = [TABLE[at : at + 32] for at in range(0, 96, 32)]
    table = pd.concat(x for at, rows in enumerate(regions) for x in (summed(rows, "XYZ"[at]), rows))
    assert read(table.assign(count=5 * (table["count"] / 5).round()))[0].areas == tuple(AREAS)
    unplaced = table["area"].isin(list("XYZ")) * (2 + table["period"] % 3)
    assert np.array_equal(read(table.assign(count=table["count"] + unplaced))[0].counts, COUNTS)


@pytest.mark.parametrize("seed", range(20))
def test_no_area_of_an_ordinary_table_is_taken_for_a_total(seed):
    rng = np.random.default_rng(seed)
    areas, periods = rng.integers(6, 60), rng.integers(3, 12)
    counts = rng.poisson(np.outer(rng.lognormal(3, 1.3, areas), np.ones(periods)))
    table = long_table(range(1, areas + 1), range(periods)).drop(columns="expected")
    assert np.array_equal(read(table.assign(count=counts.ravel()))[0].counts, counts)


def test_a_corner_that_labels_the_row_of_dates():
    wide = by_day(COUNTS[:3]).pivot(index="area", columns="period", values="count")
    assert np.array_equal(read(wide.rename_axis("Week ended").reset_index())[0].counts, COUNTS[:3])


def test_totals_that_start_again_in_april_are_recognised():
    to_date = np.hstack([COUNTS[:, :4].cumsum(axis=1), COUNTS[:, 4:].cumsum(axis=1)])
    months = pd.period_range("2019-12", periods=8, freq="M").astype(str)
    table = TABLE.assign(period=np.tile(months, 12), count=to_date.ravel())
    with pytest.raises(InputError, match="running totals"):
        read(table)
    assert np.array_equal(read(table, rows="running-totals")[0].counts, COUNTS)


def test_a_new_code_that_repeats_its_parts_counts_once():
    parts = TABLE[TABLE["area"] < "K13"]
    table = pd.concat([TABLE.drop(index=[6, 7, 14, 15]), summed(parts, "K99")[4:]])
    people = pd.concat([PEOPLE, PEOPLE[:1].assign(area="K99", population=101_000)])
    panel, _ = read(table, denominator=people, lookup={"K11": "K99", "K12": "K99"})
    assert np.array_equal(panel.counts[-1], COUNTS[:2].sum(axis=0))
    assert panel.expected[-1, 0] / panel.expected[0, 0] == pytest.approx(101 / 52)


def test_a_merged_area_is_missing_where_a_part_is():
    panel, _ = read(TABLE.drop(index=2), lookup="K11=K12")
    assert np.isnan(panel.counts[0]).tolist() == [period == 2 for period in range(8)]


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


@pytest.mark.parametrize("mark", [" [note 4]", "*", " (a)", "²", "1"])
def test_a_footnote_does_not_split_an_area(mark):
    table = TABLE.replace({"area": {"K11": "Derby"}})
    table.loc[:4, "area"] += mark
    assert read(table)[0].areas[0] == "Derby" and len(read(table)[0].areas) == 12


def test_a_later_release_revises_an_earlier():
    early = TABLE.query("period <= 2015").assign(count=lambda x: x["count"] - (x["period"] == 2015))
    assert np.array_equal(read([TABLE.query("period >= 2015"), early])[0].counts, COUNTS)


def test_a_zero_that_another_column_says_is_suppressed():
    hidden = TABLE.index == 3
    table = TABLE.assign(count=TABLE["count"] * ~hidden, suppressed=np.where(hidden, "Y", "N"))
    assert read(table)[0].suppressed.ravel().tolist() == hidden.tolist()


def test_numbered_codes_of_a_denominator_are_not_periods():
    codes = {area: f"U{n}" for n, area in enumerate(AREAS)}
    table, people = (x.replace(codes).rename(columns={"area": "unit"}) for x in (TABLE, PEOPLE))
    assert np.array_equal(read(table, denominator=people)[0].counts, COUNTS)


def test_shares_by_sex_beside_periods_that_run_across():
    wide = pd.DataFrame(COUNTS).add_prefix("cases ").join(PEOPLE).assign(male=0.49, female=0.51)
    assert np.array_equal(read(wide)[0].counts, COUNTS)

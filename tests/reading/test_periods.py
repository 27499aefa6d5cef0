"""Calendars, the grouping of days, and running totals."""

import numpy as np
import pandas as pd
import pytest
from helpers import long_table, read
from small_table import COUNTS, TABLE, by_day

from offtrend.errors import InputError
from offtrend.reading.weeks import week_label, week_start, weeks_in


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


def test_totals_that_start_again_in_april_are_recognised():
    to_date = np.hstack([COUNTS[:, :4].cumsum(axis=1), COUNTS[:, 4:].cumsum(axis=1)])
    months = pd.period_range("2019-12", periods=8, freq="M").astype(str)
    table = TABLE.assign(period=np.tile(months, 12), count=to_date.ravel())
    with pytest.raises(InputError, match="running totals"):
        read(table)
    assert np.array_equal(read(table, rows="running-totals")[0].counts, COUNTS)


@pytest.mark.parametrize(
    ("start", "step", "cycles"),
    [
        ("2019-01-31", "ME", (12,)),
        ("2019-02-01", "MS", (12,)),
        ("2019-03-31", "QE", (4,)),
        ("2019-02-01", "28D", (365.25 / 28,)),
        ("2019-02-01", "7D", (365.25 / 7,)),
    ],
)
def test_the_length_of_a_year_does_not_rest_on_the_first_step(start, step, cycles):
    days = pd.date_range(start, periods=14, freq=step).strftime("%Y-%m-%d")
    assert read(long_table(periods=days))[0].cycles == pytest.approx(cycles)


def test_a_date_with_its_year_first_is_read_so_by_satscan_and_offered_elsewhere(write):
    days = [f"21/03/{day:02}" for day in range(1, 29)]
    table = long_table(periods=days)
    cases = write(
        table[["area", "count", "period"]].to_csv(sep=" ", header=False, index=False), "a.cas"
    )
    assert read(cases)[0].periods[-1] == "2021-03-28"
    assert any("date_order" in warning and "ymd" in warning for warning in read(table)[1].warnings)
    assert read(table, date_order="ymd")[0].periods[-1] == "2021-03-28"
    daily = long_table(periods=[f"{day:02}/03/21" for day in range(1, 29)])
    assert not any("ymd" in warning for warning in read(daily)[1].warnings)

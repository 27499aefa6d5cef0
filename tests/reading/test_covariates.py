"""Covariates from the counts' table or from their own, and the cycles that periods imply."""

import numpy as np
import pandas as pd
import pytest
from helpers import long_table, read

import offtrend

TABLE = long_table()
HEAT = np.arange(16.0).reshape(4, 4) / 2


def test_columns_are_read_by_cell_and_change_nothing_else():
    table = TABLE.assign(heat=HEAT.ravel(), urban=np.repeat(["yes", "no", "no", "no"], 4))
    for names in (["heat", "urban"], "heat,urban"):
        panel = read(table.sample(frac=1, random_state=1), covariates=names)[0]
        assert (panel.covariates["heat"] == HEAT).all()
        assert panel.covariates["urban: yes against no"][:, 0].tolist() == [1, 0, 0, 0]
        assert (panel.counts == read(TABLE)[0].counts).all()


def test_a_longer_period_has_the_mean_of_its_parts():
    days = pd.date_range("2024-01-01", periods=21).strftime("%Y-%m-%d")
    table = long_table(periods=days).assign(heat=np.tile(np.arange(21), 4))
    assert read(table, covariates="heat", every="week")[0].covariates["heat"][0].tolist() == [
        3,
        10,
        17,
    ]


def test_a_table_of_their_own_may_be_by_area_or_by_cell(write):
    by_area = write("code;poverty\n2001;3,5\n1001;1,5\n1002;2,5\n10001;4,5\n99;7\n", "areas.csv")
    by_cell = pd.DataFrame({"year": TABLE["period"], "place": TABLE["area"], "heat": HEAT.ravel()})
    covariates = read(TABLE, covariates=[by_area, by_cell[::-1]])[0].covariates
    assert covariates["poverty"][:, 2].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert (covariates["heat"] == HEAT).all()


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
def test_their_own_table_may_write_dates_its_own_way(form):
    days = pd.date_range("2024-01-01", periods=40)
    own = long_table(periods=days.strftime(form))[["area", "period"]].assign(heat=[*range(40)] * 4)
    panel = read(long_table(periods=days.strftime("%Y-%m-%d")), covariates=own)[0]
    assert (panel.covariates["heat"] == np.arange(40)).all()


def test_a_missing_value_is_warned_of():
    heat = np.where(HEAT == 1, np.nan, HEAT).ravel()
    assert "no value in 1 cell" in " ".join(
        read(TABLE.assign(heat=heat), covariates="heat")[1].warnings
    )


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ("haet", "unknown column 'haet'"),
        ("mixed", "has numbers, and also warm"),
        ("label", "16 categories"),
        (pd.DataFrame({"area": ["x", "y"], "heat": [1, 2]}), "no column holds the counts' areas"),
        (TABLE[["area"]].assign(heat=0.5), "no column holds the counts' periods"),
    ],
)
def test_a_bad_covariate_is_refused(given, fault):
    table = TABLE.assign(heat=1, mixed=["warm", *range(15)], label=list("abcdefghijklmnop"))
    with pytest.raises(offtrend.InputError, match=fault):
        read(table, covariates=given)


def test_a_method_that_cannot_use_covariates_says_so():
    with pytest.raises(offtrend.InputError, match="scan cannot use covariates"):
        offtrend.detect(TABLE.assign(heat=HEAT.ravel()), method="scan", covariates="heat")


@pytest.mark.parametrize(
    ("periods", "cycles"),
    [
        (pd.date_range("2020-01-01", periods=20).strftime("%d/%m/%Y"), [7]),
        (pd.date_range("2020-01-01", periods=800).strftime("%m/%d/%Y"), [7, 365.25]),
        (pd.date_range("2020-01-06", periods=110, freq="7D").strftime("%G-W%V"), [52.18]),
        (pd.date_range("2020-01-06", periods=100, freq="7D").strftime("%Y-%m-%d"), []),
        (pd.date_range("2020-01-01", periods=24, freq="MS").strftime("%b %Y"), [12]),
        (pd.date_range("2020-01-01", periods=8, freq="QS").strftime("%Y-%m-%d"), [4]),
        (range(1970, 2020), []),
        (range(1, 41), [7, 12]),
    ],
)
def test_cycles_follow_the_calendar(periods, cycles):
    assert read(long_table(periods=periods))[0].cycles_held() == pytest.approx(cycles, abs=0.01)

"""What `--where` and `--by` choose, and which periods the chosen rows cover."""

import numpy as np
import pandas as pd
import pytest
from helpers import long_table, read

import offtrend
from offtrend.errors import InputError


def by_level(column, levels):
    """A table in which each count of the nth level is 10 ** n."""
    table = long_table().drop(columns="expected")
    return pd.concat(table.assign(**{column: x, "count": 10**n}) for n, x in enumerate(levels))


@pytest.mark.parametrize(
    ("column", "levels", "value", "count"),
    [
        ("chapter", "FHMW", "M", 100),
        ("chapter", "FHMW", "F", 1),
        ("sexo", "HM", "M", 10),
        ("sex", "MF", "male", 1),
        ("sex", ["M", "F", "Male"], "M", 101),
        ("group", ["Men", "Women"], "female", 10),
    ],
)
def test_a_value_is_translated_only_in_a_column_of_sexes(column, levels, value, count):
    assert (read(by_level(column, levels), where={column: value})[0].counts == count).all()


def test_an_absent_letter_is_not_taken_for_another_and_each_letter_is_a_group():
    with pytest.raises(InputError, match="no row has 'M'"):
        read(by_level("chapter", "AFH"), where={"chapter": "M"})
    assert list(offtrend.detect(by_level("chapter", "FHMW"), by="chapter").groups) == list("FHMW")


@pytest.fixture
def cases():
    """Flu on every day from January to June, and measles in a week of March and one of May."""
    days, rng = pd.date_range("2024-01-01", "2024-06-30"), np.random.default_rng(1)
    dates = [*rng.choice(days, 900), *rng.choice([*days[63:70], *days[126:133]], 40)]
    diseases = ["flu"] * 900 + ["measles"] * 40
    table = pd.DataFrame(
        {"area": rng.choice(list("ABCD"), 940), "date": dates, "disease": diseases}
    )
    return table.assign(half=np.where(table["date"] < "2024-04-01", "first", "second"))


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%G-W%V"])
def test_a_rare_disease_has_zeros_for_as_long_as_the_list_runs(cases, form):
    cases = cases.assign(date=cases["date"].dt.strftime(form))
    panel = read(cases, where={"disease": "measles"}, every="week", rows="cases")[0]
    assert panel.counts.shape == (4, 26) and panel.counts.sum() == 40


def test_a_groups_old_alarm_is_not_new(cases):
    alarms = offtrend.monitor(cases, every="week", by="disease").groups["measles"].alarms
    assert len(alarms) and set(alarms["status"]) == {"ended"}


def test_a_choice_of_time_and_another_groups_mistyped_date_add_no_zeros(cases):
    assert (
        len(read(cases, where={"half": "first"}, strata="disease", every="week")[0].periods) == 13
    )
    both = {"half": "first", "disease": "measles"}
    assert len(read(cases, where=both, every="week")[0].periods) == 13
    cases.loc[0, "date"] = pd.Timestamp("2042-02-01")
    assert len(read(cases, where={"disease": "measles"}, every="week")[0].periods) == 26


def test_a_group_with_its_own_populations_is_still_read():
    flu = long_table(periods=range(2015, 2022)).rename(columns={"expected": "population"})
    flu = flu.assign(population=100_000, disease="flu")
    table = pd.concat([flu, flu.query("period < 2020").assign(disease="mumps")])
    panel = read(table, where={"disease": "mumps"}, absent="zero")[0]
    assert np.nansum(panel.counts) == flu.query("period < 2020")["count"].sum()

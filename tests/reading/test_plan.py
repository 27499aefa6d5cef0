"""What rows and marks are taken to mean, and that the books balance."""

import numpy as np
import pandas as pd
import pytest
from helpers import read
from small_table import COUNTS, PEOPLE, TABLE, summed

import offtrend
from offtrend.reading import assemble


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


def test_a_list_of_cases_has_zeros_for_the_areas_that_it_lacks():
    cases = TABLE[8:].loc[TABLE.index[8:].repeat(TABLE["count"][8:])].drop(columns="count")
    panel, _ = read(cases, denominator=PEOPLE)
    assert not panel.counts[0].any() and np.array_equal(panel.counts[1:], COUNTS[1:])


def test_a_case_with_no_area_is_in_the_books(write):
    lines = [f"202{n % 4}-01,K{n % 7}" for n in range(100)]
    _, log = read(write("\n".join(["month,area", *lines[:50], "2021-01,", *lines[50:]])))
    assert (log.balance.in_file, log.balance.left_out) == (101, {"rows with no area": 1})


def test_ordinary_counts_pass_every_plausibility_check():
    checks = offtrend.inspect(TABLE, denominator=PEOPLE).checks
    assert len(checks) == 11 and all(checks.values())


def test_a_later_release_revises_an_earlier():
    early = TABLE.query("period <= 2015").assign(count=lambda x: x["count"] - (x["period"] == 2015))
    assert np.array_equal(read([TABLE.query("period >= 2015"), early])[0].counts, COUNTS)


def test_a_zero_that_another_column_says_is_suppressed():
    hidden = TABLE.index == 3
    table = TABLE.assign(count=TABLE["count"] * ~hidden, suppressed=np.where(hidden, "Y", "N"))
    assert read(table)[0].suppressed.ravel().tolist() == hidden.tolist()

"""Areas that are renamed, recoded or merged."""

import numpy as np
import pandas as pd
import pytest
from helpers import read
from small_table import COUNTS, PEOPLE, TABLE, summed


def test_a_lookup_file_merges_counts_and_populations(write):
    merged = (TABLE["area"] < "K13") & (TABLE["period"] > 2014)
    table = pd.concat([TABLE[~merged], summed(TABLE[merged], "K99")])
    lookup = write(
        "LAD19CD,LAD19NM,LAD21CD,LAD21NM\nK11,Ash,K99,New\nK12,Elm,K99,New\n", "lookup.csv"
    )
    panel, _ = read(table, denominator=PEOPLE, lookup=lookup)
    assert panel.areas[-1] == "K99" and np.array_equal(panel.counts[-1], COUNTS[:2].sum(axis=0))
    assert panel.expected[-1] / panel.expected[0] == pytest.approx(np.full(8, 101 / 52))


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


@pytest.mark.parametrize("mark", [" [note 4]", "*", " (a)", "²", "1"])
def test_a_footnote_does_not_split_an_area(mark):
    table = TABLE.replace({"area": {"K11": "Derby"}})
    table.loc[:4, "area"] += mark
    assert read(table)[0].areas[0] == "Derby" and len(read(table)[0].areas) == 12

"""Totals among the areas are found, and ordinary areas are not taken for them."""

import numpy as np
import pandas as pd
import pytest
from helpers import long_table, read
from small_table import AREAS, COUNTS, TABLE, summed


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

"""With the true roles stated, no other column changes the Panel or causes a refusal."""

import os

import numpy as np
import pandas as pd
import pytest
from helpers import read
from replanning import assert_same_panel
from small_table import TABLE

HEADERS = [
    "WEATHER1", "WEATHER2", "CF1", "CF2", "2019", "2020", "obs2019", "obs2020", "deaths", "count",
    "cumulative cases", "population", "expected", "disease", "sex", "age", "Male", "Female", "0-4",
    "5-9", "Total", "suppressed", "case_id", "id", "name", "state", "area type", "date", "week",
    "year", "unit", "status", "notes", "", "a,b", "=1+1",
]  # fmt: skip
WORDS = [
    "Total", "Unknown", "of which", "Source: us", "# note", "%", "Y", "suppressed", "M", "F", "",
    "NA", "-1", "<5", "discarded", "12 month-ending", "A1", "count", "Flu", "two, words",
]  # fmt: skip


def filling(rng, table):
    size, areas = len(table), pd.factorize(table["where"])[0]
    words = rng.choice(WORDS, rng.integers(1, 6))
    kinds = [
        lambda: rng.choice(words, size),
        lambda: np.array([*words, *(f"Place {'x' * n}" for n in range(12))])[areas],
        lambda: rng.integers(rng.choice([2, 9, 1000]), size=size),
        lambda: rng.integers(9 * size, size=size),
        lambda: rng.normal(size=size).round(3),
        lambda: np.arange(size),
        lambda: (pd.Timestamp("2020") + pd.to_timedelta(rng.integers(900, size=size), "D")).date,
        lambda: table["when"].to_numpy(),
        lambda: np.where(table.get("how many", areas) == 0, "Y", "N"),
        lambda: np.where(np.arange(size) % 8, "", "block"),
    ]
    return kinds[rng.integers(len(kinds))]()


@pytest.mark.parametrize("seed", range(int(os.environ.get("OFFTREND_DECOYS", 60))))
def test_no_other_column_has_a_say(seed, tmp_path):
    rng = np.random.default_rng(seed)
    table = TABLE.set_axis(["where", "when", "how many"], axis=1)
    table = table.assign(**{"how many": table["how many"] // 4 * (table.index % 9 > 0)})
    stated = {"area_column": "where", "period_column": "when", "count_column": "how many"}
    stated |= {"population_column": "none", "expected_column": "none"}
    if seed % 2:
        table = table.loc[table.index.repeat(table["how many"]), ["where", "when"]]
        stated |= {"count_column": "none", "rows": "cases"}
    right, _ = read(table := table.reset_index(drop=True), **stated)

    crowded = table.copy()
    for header in rng.choice(HEADERS, rng.integers(1, 9)):
        # Values beyond the last header are a fault of the file, such as a number split in two.
        place = rng.integers(crowded.shape[1] + bool(header))
        crowded.insert(int(place), str(header), filling(rng, table), allow_duplicates=True)
    crowded.to_csv(tmp_path / "crowded.csv", index=False)
    panel, _ = read(tmp_path / "crowded.csv", **stated)
    # A column of names is shown beside the areas, which changes no number.
    object.__setattr__(panel, "names", None)
    assert_same_panel(panel, right)

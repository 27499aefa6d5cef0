"""A known table of twelve areas, for the tests of reading to rearrange."""

import numpy as np
import pandas as pd
from helpers import long_table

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

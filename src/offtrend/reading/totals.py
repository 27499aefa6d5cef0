"""Find totals that are mixed in among the areas."""

import numpy as np
import pandas as pd

from offtrend.errors import listing
from offtrend.reading.options import Account
from offtrend.reading.vocabulary import TOTAL

# With fewer cases than this, a row can equal a sum of others by chance.
_TELLING = 50


def find_totals(records: pd.DataFrame, mapped: set[str], account: Account) -> list[str]:
    """The areas that are surely totals. Those that may be are only named in a warning.

    `mapped` are the areas that the geography knows, which a label alone never rules out.
    """
    areas = pd.unique(records["area"])
    by_cell = records.pivot_table("least", "area", "position", "sum").reindex(areas).fillna(0)
    totals = [area for area in areas if TOTAL.fullmatch(area) and area not in mapped]
    by_cell = by_cell.drop(totals)
    if len(by_cell) > 3:
        largest = by_cell.sum(axis=1).idxmax()
        own, rest = by_cell.loc[largest], by_cell.drop(largest).sum()
        # Rounding and suppression keep a published total from being exact.
        slack = 0 if largest in mapped else min(0.02 * own.sum(), np.sqrt(own).sum() / 4)
        if (own - rest).abs().sum() <= slack and own.sum() >= _TELLING:
            totals.append(largest)
            by_cell = by_cell.drop(largest)
    if totals:
        account.warnings.append(f"Left out, as totals of other areas: {listing(totals)}.")

    size = by_cell.sum(axis=1)
    # A national row is about all of the rest, or half of it if there are regional rows too.
    share = size / (size.sum() - size)
    large = size.index[((share > 0.8) | share.between(0.49, 0.51)) & (len(size) > 8)]
    doubtful = sorted({*large, *_subtotals(by_cell)} - mapped)
    if doubtful:
        account.warnings.append(
            f"These look like totals of other areas, but are analysed: {listing(doubtful)}. "
            "If they are totals, delete them."
        )
    return totals


def _subtotals(by_cell: pd.DataFrame) -> list[str]:
    """Rows that equal the sum of a run of rows just above or below them."""
    counts = by_cell.to_numpy(dtype=np.int64)
    running = np.vstack([np.zeros((1, counts.shape[1]), dtype=np.int64), counts.cumsum(axis=0)])
    row_after = {sums.tobytes(): row for row, sums in enumerate(running)}
    return [
        area
        for row, area in enumerate(by_cell.index)
        if counts[row].sum() >= _TELLING
        and (
            row_after.get((running[row] - counts[row]).tobytes(), row) < row - 1
            or row_after.get((running[row + 1] + counts[row]).tobytes(), row) > row + 2
        )
    ]

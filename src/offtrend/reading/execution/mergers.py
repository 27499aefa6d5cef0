"""Add up the areas that a lookup joins."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from offtrend.errors import listing
from offtrend.reading.execution.records import add_up, strata_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.plan import Plan


def merge_areas(
    records: pd.DataFrame, lookup: Mapping[str, str], plan: Plan, log: ReadingLog
) -> tuple[pd.DataFrame, set[str]]:
    """The merged records, and the areas that took in others and kept their own code.

    Each part counts only in the periods in which it exists.
    """
    if not (changed := sorted(lookup.keys() & set(pd.unique(records["area"])))):
        return records, set()
    log.note(f"Recoded {listing((f'{area} as {lookup[area]}' for area in changed), 4)}.")
    records = records.assign(target=records["area"].map(lambda area: lookup.get(area, area)))
    # A list gives each case once, so no code in it can be a total.
    records, absorbing = _without_repeated_parts(records, plan.rows != "cases", log)

    known = records["position"].where(records["least"].notna())
    lives = known.groupby([records["target"], records["area"]]).agg(["min", "max"])
    life = lives.reindex(pd.MultiIndex.from_frame(records[["target", "area"]])).to_numpy()
    exists = records["position"].between(life[:, 0], life[:, 1])
    cell = [records["target"], records["position"]]
    records = records[exists | ~exists.groupby(cell).transform("any")]

    keys = ["target", "position", *strata_of(records)]
    merged = add_up(records, keys, [name for name in records if name not in (*keys, "area")])
    if not plan.absent_is_zero:
        cells = merged[["target", "position"]].reset_index()
        alive = cells.merge(lives.reset_index()).query("min <= position <= max")
        rows = records[["area", "position"]].drop_duplicates()
        lacking = alive.merge(rows, "left", indicator=True).query("_merge == 'left_only'")
        merged.loc[lacking["index"], ["least", "most"]] = np.nan
    return merged.rename(columns={"target": "area"}), absorbing


def _without_repeated_parts(
    records: pd.DataFrame, may_repeat: bool, log: ReadingLog
) -> tuple[pd.DataFrame, set[str]]:
    """A new code that has counts beside its parts' is either their total or one more part."""
    is_own = records["area"] == records["target"]
    cases = records.groupby(["target", "position", is_own])["cases"].sum().unstack()
    both = cases.reindex(columns=[True, False]).dropna()
    both = both[(both > 0).any(axis=1)]
    own, parts = both[True], both[False]
    sums = own.groupby("target").sum()
    totals = sums.index[
        ((own - parts).abs().groupby("target").sum() <= 0.02 * sums) & (sums >= 20) & may_repeat
    ]
    cell = pd.MultiIndex.from_frame(records[["target", "position"]])
    repeats = ~is_own & records["target"].isin(totals) & cell.isin(both.index)
    if repeats.any():
        reason = "old codes in the periods in which a new code repeats them"
        log.balance.leave_out(reason, records["cases"][repeats].sum())
        log.warn(f"Left out the {reason}: {listing(totals)}.")
    together = both.index[(both > 0).all(axis=1)].get_level_values("target")
    return records[~repeats], set(together) - set(totals)

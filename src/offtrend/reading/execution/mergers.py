"""Add up the areas that a lookup joins."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from offtrend.errors import InputError, listing
from offtrend.reading import identifiers
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.records import add_up, strata_of
from offtrend.reading.log import ReadingLog


def final_codes(
    areas: Collection[str], lookup: Mapping[str, list[str]], log: ReadingLog
) -> dict[str, str]:
    """Return the code that each old one ends as, in the form that it has among `areas`."""
    pairs = [(old, new) for old, codes in lookup.items() for new in codes]
    matched = identifiers.match(areas, {code for pair in pairs for code in pair})
    ours = {code: area for area, code in matched.items()}
    if pairs and not ours:
        raise InputError(
            f"The lookup's codes ({listing(lookup, 3)}) are not the table's ({listing(areas, 3)})."
        )
    return _resolve(((ours.get(old, old), ours.get(new, new)) for old, new in pairs), log)


def _resolve(pairs: Iterable[tuple[str, str]], log: ReadingLog) -> dict[str, str]:
    """Follow chains to their ends. The parts of an area that was split are joined up again."""
    successors = defaultdict(set)
    for old, new in pairs:
        successors[old].add(new)
    parent: dict[str, str] = {}

    def end(code: str) -> str:
        while code in parent:
            code = parent[code]
        return code

    for old, codes in successors.items():
        for one, other in [(old, *codes)] if len(codes) == 1 else [(x, old) for x in sorted(codes)]:
            if end(one) != end(other):
                parent[end(one)] = end(other)
    if split := sorted(old for old, codes in successors.items() if len(codes) > 1):
        log.warn(f"These areas were split, so their parts are added up again: {listing(split)}.")
    return {code: end(code) for code in parent}


def merge_areas(
    records: pd.DataFrame, lookup: Mapping[str, str], long: LongTable, log: ReadingLog
) -> tuple[pd.DataFrame, set[str]]:
    """Return the merged records, and the areas that took in others and kept their own code.

    Each part counts only in the periods in which it exists.
    """
    if not (changed := sorted(lookup.keys() & set(pd.unique(records["area"])))):
        return records, set()
    log.note(f"Recoded {listing((f'{area} as {lookup[area]}' for area in changed), 4)}.")
    records = records.assign(target=records["area"].map(lambda area: lookup.get(area, area)))
    # A list gives each case once, so no code in it can be a total.
    records, absorbing = _without_repeated_parts(records, long.plan.rows != "cases", log)

    known = records["position"].where(records["least"].notna())
    lives = known.groupby([records["target"], records["area"]]).agg(["min", "max"])
    life = lives.reindex(pd.MultiIndex.from_frame(records[["target", "area"]])).to_numpy()
    exists = records["position"].between(life[:, 0], life[:, 1])
    cell = [records["target"], records["position"]]
    records = records[exists | ~exists.groupby(cell).transform("any")]

    keys = ["target", "position", *strata_of(records)]
    merged = add_up(records, keys, [name for name in records if name not in (*keys, "area")])
    if not long.absent_is_zero:
        cells = merged[["target", "position"]].reset_index()
        alive = cells.merge(lives.reset_index()).query("min <= position <= max")
        rows = records[["area", "position"]].drop_duplicates()
        lacking = alive.merge(rows, "left", indicator=True).query("_merge == 'left_only'")
        merged.loc[lacking["index"], ["least", "most"]] = np.nan
    return merged.rename(columns={"target": "area"}), absorbing


def _without_repeated_parts(
    records: pd.DataFrame, may_repeat: bool, log: ReadingLog
) -> tuple[pd.DataFrame, set[str]]:
    """Drop the records of old codes where their new code already has their total.

    A new code that has counts beside its parts' is either their total or one more part. The codes
    that are one more part are returned too.
    """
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

"""From records to arrays of areas × periods."""

import numpy as np
import pandas as pd

from offtrend.arrays import Floats
from offtrend.errors import InputError, counted, listing
from offtrend.reading.denominators import add_up, standardise
from offtrend.reading.options import Account
from offtrend.reading.periods import Timeline

COUNT_COLUMNS = ["least", "most"]


def attach_denominators(
    records: pd.DataFrame,
    denominators: pd.DataFrame,
    strata: list[str],
    absent_is_zero: bool,
    source: str,
) -> pd.DataFrame:
    """Join a second table's denominators, adding up any strata that it lacks."""
    shared = [key for key in strata if key in denominators]
    for key in shared:
        if lacking := sorted(set(records[key]) - set(denominators[key])):
            raise InputError(
                f"{source} has no {key} {listing(lacking)}. Use the same labels in both tables."
            )
    keys = ["area", "position", *shared]
    joined = add_up(records, keys, COUNT_COLUMNS).merge(denominators, "outer", keys, indicator=True)
    absent = joined.pop("_merge") == "right_only"
    if absent_is_zero:
        joined.loc[absent, COUNT_COLUMNS] = 0
    return joined


def to_arrays(
    records: pd.DataFrame,
    areas: list[str],
    timeline: Timeline,
    strata: list[str],
    absent_is_zero: bool,
    account: Account,
) -> tuple[Floats, Floats, Floats | None]:
    """Counts, expected counts and the bounds of suppressed counts."""
    strata = [key for key in strata if key in records]
    records = records.sort_values(["area", "position", *strata], ignore_index=True)
    measure = "expected" if "expected" in records else "population"
    _check_denominators(records, measure, timeline)
    if measure == "population":
        records["expected"] = standardise(records, strata)
        account.notes.append(
            "Expected counts are the population times its rate over all areas and periods"
            + (", stratum by stratum." if strata else ".")
        )
    cells = add_up(records, ["area", "position"], [*COUNT_COLUMNS, "expected"])
    arrays = np.full((3, len(areas), len(timeline.labels)), np.nan)
    where = pd.Index(areas).get_indexer(cells["area"]), cells["position"].to_numpy()
    arrays[:, *where] = cells[[*COUNT_COLUMNS, "expected"]].to_numpy().T
    least, most, expected = arrays
    if absent_is_zero:
        _fill_absent(least, most, expected, where, account)

    suppressed = least < most
    counts = np.where(suppressed, np.nan, least)
    _describe(counts, expected, suppressed, areas, timeline, absent_is_zero, account)
    bounds = np.where(suppressed[..., None], np.stack([least, most], axis=-1), np.nan)
    return counts, expected, bounds if suppressed.any() else None


def _check_denominators(records: pd.DataFrame, measure: str, timeline: Timeline) -> None:
    noun = {"expected": "expected count"}.get(measure, measure)
    faults = {
        f"there is a count but no {noun}. Add it, or blank the count": records["least"].notna()
        & records[measure].isna(),
        f"there are cases where the {noun} is zero. Correct one of them": (records["least"] > 0)
        & (records[measure] == 0),
    }
    for fault, wrong in faults.items():
        if wrong.any():
            first = records[wrong].iloc[0]
            raise InputError(
                f"area {first['area']}, period {timeline.labels[first['position']]}: {fault}."
                + (f" {counted(wrong.sum() - 1, 'other row')} too." if wrong.sum() > 1 else "")
            )


def _fill_absent(
    least: Floats, most: Floats, expected: Floats, present: tuple[np.ndarray, ...], account: Account
) -> None:
    absent = np.ones(least.shape, dtype=bool)
    absent[present] = False
    if absent.any():
        least[absent] = most[absent] = 0
        nearest = pd.DataFrame(expected).interpolate(axis=1, limit_direction="both").to_numpy()
        expected[absent] = nearest[absent]
        account.notes.append(
            f"{counted(absent.sum(), 'cell')} with no row count as zero, with expected counts "
            "interpolated from the area's other periods."
        )


def _describe(
    counts: Floats,
    expected: Floats,
    suppressed: np.ndarray,
    areas: list[str],
    timeline: Timeline,
    absent_is_zero: bool,
    account: Account,
) -> None:
    account.notes.append(
        f"{len(areas):,} areas and {len(timeline.labels):,} periods, from {timeline.labels[0]} to "
        f"{timeline.labels[-1]}, with {np.nansum(counts):,.0f} cases."
    )
    missing = np.isnan(counts) & ~suppressed
    if timeline.gaps:
        treated = "taken to have no cases" if absent_is_zero else "treated as missing"
        account.warnings.append(f"The periods have a gap, {treated}: {listing(timeline.gaps)}.")
        missing[:, np.isin(timeline.labels, timeline.gaps)] = False
    if missing.any():
        area, period = np.argwhere(missing)[0]
        only_cases = np.nanmin(counts, initial=np.inf) == 1
        account.warnings.append(
            f"{counted(missing.sum(), 'cell')} with no count, treated as missing, such as "
            f"area {areas[area]}, period {timeline.labels[period]}."
            + (
                " No count is zero: if the table lists only cases, give --absent zero."
                if only_cases
                else ""
            )
        )
    if suppressed.any():
        account.notes.append(f"{counted(suppressed.sum(), 'cell')} suppressed, and kept as ranges.")
    if empty := int(((counts == 0) & (expected == 0)).sum()):
        account.notes.append(f"Left out {counted(empty, 'cell')} with no cases and none expected.")

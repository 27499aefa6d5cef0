"""Expected counts: given, or from a population by indirect standardisation."""

from datetime import date

import numpy as np
import pandas as pd

from offtrend.errors import InputError, listing
from offtrend.reading import identifiers, satscan
from offtrend.reading.layout import Layout
from offtrend.reading.options import MAX_CELLS, Account, ReadOptions
from offtrend.reading.periods import Moment, Timeline, read_moments
from offtrend.reading.records import read_records, without_repeats


def measure_of(layout: Layout) -> str | None:
    return next((role for role in ("expected", "population") if role in layout.rows), None)


def denominators_by_cell(
    layout: Layout,
    areas: list[str],
    timeline: Timeline,
    strata: list[str],
    is_census: bool,
    options: ReadOptions,
    account: Account,
) -> pd.DataFrame:
    """A second table's measure by area, position in the timeline and, if it has them, strata."""
    table, measure = layout.table, measure_of(layout)
    if measure is None:
        raise table.fail(
            f"none of {listing(table.cells)} looks like a denominator. Name it with "
            "--expected-column or --population-column."
        )
    records = read_records(layout, options, account)
    pairs = identifiers.match(areas, records["area"])
    if lacking := [area for area in areas if area not in pairs]:
        raise table.fail(f"there is no {measure} for the areas {listing(lacking)}. Add them.")
    identifiers.note_loose_matches(pairs, table.name, account)
    if extra := sorted(set(records["area"]) - set(pairs.values())):
        account.warnings.append(
            f"In {table.name} but with no counts, so left out: {listing(extra)}."
        )
    records = records[records["area"].isin(pairs.values())]
    records = records.assign(
        area=records["area"].map({label: area for area, label in pairs.items()})
    )

    keys = ["area", *layout.strata]
    if len(records[keys].drop_duplicates()) * len(timeline.labels) > MAX_CELLS:
        raise table.fail(f"areas × periods × strata is more than the limit of {MAX_CELLS:,}.")
    if "period" in records:
        try:
            _, moments = read_moments(records["period"], options.date_order)
        except InputError as error:
            raise table.fail(str(error)) from None
        records = records.assign(moment=records["period"].map(moments))
    if is_census:
        cells = satscan.interpolate(records, keys, timeline.moments)
    elif "period" in records:
        records = without_repeats(records, [*keys, "moment"], layout, account)
        cells = records.merge(_positions(set(records["moment"]), timeline, layout), on="moment")
    else:
        positions = pd.DataFrame({"position": range(len(timeline.labels))})
        cells = without_repeats(records, keys, layout, account).merge(positions, how="cross")

    # Strata that the counts lack can only be added up.
    shared = ["area", "position", *(key for key in layout.strata if key in strata)]
    return add_up(cells, shared, [measure])


def add_up(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Sums by key, in which one unknown part leaves the whole unknown."""
    # Sorted, so that the order of the rows cannot change a sum's last digit.
    rows = rows.sort_values(columns)
    unknown = rows[columns].isna().groupby([rows[key] for key in keys]).any()
    return rows.groupby(keys)[columns].sum().mask(unknown).reset_index()


def standardise(records: pd.DataFrame, strata: list[str]) -> pd.Series:
    """Population times its stratum's rate over all areas and periods."""
    # Suppressed counts are the small ones, so leaving them out would inflate the rates.
    cases = (records["least"] + records["most"]) / 2
    usable = np.isfinite(cases) & records["population"].notna()
    groups = [records[key] for key in strata] or np.zeros(len(records))
    totals = pd.DataFrame({"cases": cases, "people": records["population"]}).where(usable, 0)
    totals = totals.groupby(groups).transform("sum")
    return records["population"] * (totals["cases"] / totals["people"]).replace(np.inf, 0).fillna(0)


def _positions(available: set[Moment], timeline: Timeline, layout: Layout) -> pd.DataFrame:
    """The denominator's period for each of the table's: the same one, its year, or its only one."""
    rows = []
    for position, (label, moment) in enumerate(zip(timeline.labels, timeline.moments, strict=True)):
        choices = [moment, *([moment.year] if isinstance(moment, date) else [])]
        choices += list(available) if len(available) == 1 else []
        found = next((choice for choice in choices if choice in available), None)
        if found is not None:
            rows.append((found, position))
        elif label not in timeline.gaps:
            raise layout.table.fail(f"there is no denominator for period {label}. Add it.")
    return pd.DataFrame(rows, columns=["moment", "position"])

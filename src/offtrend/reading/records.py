"""Turn a layout's text into values, and refuse what cannot be one."""

import math

import numpy as np
import pandas as pd

from offtrend.errors import InputError, counted, listing
from offtrend.reading import numbers
from offtrend.reading.layout import Layout
from offtrend.reading.options import Account, ReadOptions
from offtrend.reading.vocabulary import MEASURES, TOTAL

_NOUNS = {"count": "count", "expected": "expected count", "population": "population"}


def read_records(layout: Layout, options: ReadOptions, account: Account) -> pd.DataFrame:
    """The layout's rows with numeric measures. A count also gets `least` and `most`.

    Those equal a known count, bound a suppressed one, and are NaN for a missing one.
    """
    table = layout.table
    rows = _without_margins(layout, account)
    for key in ("area", "period"):
        if key in rows and (blank := (rows[key] == "").to_numpy()).any():
            raise table.fail(
                f"row {rows.index[blank][0]} has no {key}. Fill it in, or delete the row."
            )

    texts = {role: set(rows[role]) for role in MEASURES if role in rows}
    proven = {mark for found in texts.values() for mark in numbers.decimal_evidence(found)[0]}
    records = rows.copy()
    for role, found in texts.items():
        try:
            decimal = {"point": ".", "comma": ","}.get(options.decimal or "")
            decimal = decimal or numbers.choose_decimal(found, role, proven, table.separator)
        except InputError as error:
            raise table.fail(str(error)) from None
        values, faults = {}, {}
        for text in found:
            try:
                values[text] = _read(text, role, decimal, options)
            except ValueError as error:
                faults[text] = str(error)
        if faults:
            wrong = rows[rows[role].isin(faults)]
            first = wrong.iloc[0]
            raise table.fail(
                f"{place(first)} (row {wrong.index[0]}): the {_NOUNS[role]} '{first[role]}' "
                f"{faults[first[role]]}."
                + (f" {counted(len(wrong) - 1, 'other cell')} too." if len(wrong) > 1 else "")
            )
        least, most = (
            rows[role].map({text: pair[end] for text, pair in values.items()}).to_numpy(dtype=float)
            for end in (0, 1)
        )
        records[role] = np.where(least == most, least, np.nan)
        if role == "count":
            records["least"], records["most"] = least, most
            _warn_of_marks(table.name, found, values, account)
    return records


def place(row: pd.Series) -> str:
    return ", ".join(f"{key} {row[key]}" for key in ("area", "period") if key in row)


def without_repeats(
    records: pd.DataFrame, keys: list[str], layout: Layout, account: Account
) -> pd.DataFrame:
    """Drop rows that repeat another exactly. Rows that share keys but differ are an error."""
    repeated = records.duplicated(keys, keep=False).to_numpy()
    if not repeated.any():
        return records
    source = layout.table.cells
    # A row's own number or ID does not make it a different row.
    telling = [h for h in source if h not in ("", "id", "index") or not source[h].is_unique]
    twins = records[repeated]
    content = pd.util.hash_pandas_object(source.loc[twins.index, telling], index=False)
    versions = twins[keys].assign(content=content.to_numpy()).drop_duplicates()
    conflicts = versions[versions.duplicated(keys, keep=False).to_numpy()]
    if len(conflicts):
        same = (twins[keys] == conflicts.iloc[0][keys]).all(axis=1).to_numpy()
        lines = twins.index[same]
        differing = [header for header in telling if source.loc[lines, header].nunique() > 1]
        raise layout.table.fail(
            f"{place(twins[same].iloc[0])} is in rows {listing(lines, 4)}, which differ in "
            f"{listing(differing)}. Keep one or, if they are strata, "
            "name their column with --strata."
        )
    kept = records.drop_duplicates(keys)
    account.warnings.append(
        f"{layout.table.name}: left out {counted(len(records) - len(kept), 'exact repeat')}, "
        f"such as {place(twins.iloc[0])}."
    )
    return kept


def _without_margins(layout: Layout, account: Account) -> pd.DataFrame:
    """Leave out rows for 'All ages' or 'Total', which would count cases twice."""
    rows = layout.rows
    for key, header in ({"period": "period"} | layout.strata).items():
        levels = set(rows[key]) if key in rows else set()
        totals = sorted(level for level in levels if TOTAL.fullmatch(level))
        if totals and len(totals) < len(levels):
            rows = rows[~rows[key].isin(totals)]
            account.warnings.append(
                f"{layout.table.name}: left out the totals whose {header} is {listing(totals)}."
            )
    # A grand total has a label and a number, and no period.
    if "period" in rows:
        unplaced = rows["area"][(rows["period"] == "").to_numpy()]
        if totals := sorted(area for area in set(unplaced) if TOTAL.fullmatch(area)):
            rows = rows[~rows["area"].isin(totals)]
            account.warnings.append(f"{layout.table.name}: left out the total {listing(totals)}.")
    return rows


def _read(text: str, role: str, decimal: str, options: ReadOptions) -> tuple[float, float]:
    """The least and greatest value that the text allows."""
    if text.lower() in numbers.MISSING:
        return math.nan, math.nan
    value = numbers.to_number(text, decimal)
    if value is None:
        bounds = numbers.to_range(text)
        if bounds is None:
            raise ValueError("is not a number. Correct it, or leave it blank if it is missing")
        if role != "count":
            return math.nan, math.nan
        if bounds[1] == math.inf and options.suppressed_range:
            bounds = numbers.to_range(options.suppressed_range)
            if bounds is None:
                raise ValueError("needs a --suppressed-range of the form 1-4")
        return bounds
    if value < 0:
        raise ValueError("is negative. Correct it, or leave it blank if it is missing")
    if math.isinf(value):
        raise ValueError("is too large. Correct it")
    if role == "count":
        # Sums in a spreadsheet can be a rounding error away from whole.
        if abs(value - round(value)) > 1e-9:
            raise ValueError("is not a whole number. Give counts, not rates, or check --decimal")
        value = round(value)
    return value, value


def _warn_of_marks(
    name: str, texts: set[str], values: dict[str, tuple[float, float]], account: Account
) -> None:
    if dashes := sorted(texts & numbers.DASHES):
        account.warnings.append(
            f"{name}: a count of '{dashes[0]}' is taken as missing. If it means none, write 0."
        )
    if marks := sorted(text for text, (_, most) in values.items() if most == math.inf):
        account.warnings.append(
            f"{name}: '{marks[0]}' does not say which counts it hides, so it could be any. "
            "If you know, give --suppressed-range, such as 1-4."
        )

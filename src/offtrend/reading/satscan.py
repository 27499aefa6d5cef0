"""SaTScan's case, population and coordinates files, which have no headers."""

from datetime import date
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from offtrend.errors import InputError
from offtrend.reading.grids import read_text
from offtrend.reading.layout import Layout
from offtrend.reading.options import Account, ReadOptions
from offtrend.reading.periods import Moment, full_year
from offtrend.reading.tables import Table


def sibling(cases: Path, suffix: str) -> Path | None:
    """The file of the same name and another kind, as SaTScan's data sets come."""
    return next((p for p in map(cases.with_suffix, (suffix, suffix.upper())) if p.exists()), None)


def read_cases(path: Path, options: ReadOptions, account: Account) -> Layout:
    return _layout(path, ["area", "count", "period"], "case", options, account)


def read_population(path: Path, options: ReadOptions, account: Account) -> Layout:
    return _layout(path, ["area", "period", "population"], "population", options, account)


def read_coordinates(path: Path, options: ReadOptions, account: Account) -> gpd.GeoDataFrame:
    cells = _read(path, ["area", "first", "second"], options, account)
    first, second = (pd.to_numeric(cells[name], errors="coerce") for name in ("first", "second"))
    if (unreadable := first.isna() | second.isna()).any():
        raise InputError(f"{path.name}: row {cells.index[unreadable][0]} lacks two coordinates.")
    degrees = first.abs().max() <= 90 and second.abs().max() <= 180
    points = gpd.points_from_xy(*((second, first) if degrees else (first, second)))
    return gpd.GeoDataFrame(cells[["area"]], geometry=points, crs="EPSG:4326" if degrees else None)


def interpolate(
    censuses: pd.DataFrame, keys: list[str], moments: tuple[Moment, ...]
) -> pd.DataFrame:
    """Population in each period: linear between censuses, and constant beyond them."""
    wanted = [_in_years(moment) for moment in moments]
    by_census = (
        censuses.assign(year=censuses["moment"].map(_in_years))
        .pivot_table("population", keys, "year", "sum")
        .fillna(0)
    )
    weights = [np.interp(wanted, by_census.columns, unit) for unit in np.eye(by_census.shape[1])]
    by_period = pd.DataFrame(by_census.to_numpy() @ np.array(weights), index=by_census.index)
    return by_period.rename_axis(columns="position").stack().rename("population").reset_index()


def _in_years(moment: Moment) -> float:
    if isinstance(moment, date):
        return moment.year + (moment.timetuple().tm_yday - 1) / 365.25
    return moment


def _layout(
    path: Path, roles: list[str], kind: str, options: ReadOptions, account: Account
) -> Layout:
    cells = _read(path, roles, options, account)
    if cells["period"].str.fullmatch(r"\d\d").all():
        cells["period"] = cells["period"].map(lambda year: str(full_year(year)))
    strata = {key: key for key in cells.columns[len(roles) :]}
    description = f"a SaTScan {kind} file with {len(strata)} covariates"
    return Layout(Table(path.name, cells, " "), cells, strata, description)


def _read(path: Path, roles: list[str], options: ReadOptions, account: Account) -> pd.DataFrame:
    lines = read_text(path, options, account).splitlines()
    rows = {number: line.split() for number, line in enumerate(lines, start=1) if line.strip()}
    if not rows:
        raise InputError(f"{path.name}: this is empty.")
    width = max(len(roles), len(next(iter(rows.values()))))
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(
                f"{path.name}: row {number} has {len(row)} fields, not {width}. Each row needs "
                f"{', '.join(roles)} and the same covariates, with no space inside a name."
            )
    headers = roles + [f"covariate {number + 1}" for number in range(width - len(roles))]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=headers, dtype=object)

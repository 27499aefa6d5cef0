"""SaTScan's case and population files, which have no headers."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from offtrend.errors import InputError
from offtrend.reading.files.grids import grid_of
from offtrend.reading.files.tables import Table
from offtrend.reading.files.text import check_file, open_text
from offtrend.reading.labels import full_year
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions

CASE_COLUMNS = ("area", "count", "period")
POPULATION_COLUMNS = ("area", "period", "population")
# Two digits that would be a later year than this are plain numbers.
_LAST_YEAR = 2030


def sibling(cases: Path, suffix: str) -> Path | None:
    """The file of the same name and another kind, as SaTScan's data sets come."""
    return next((p for p in map(cases.with_suffix, (suffix, suffix.upper())) if p.exists()), None)


def read_fields(path: Path, roles: tuple[str, ...], options: ReadOptions, log: ReadingLog) -> Table:
    """The named columns, and then any covariates."""
    check_file(path)
    lines = open_text(path.name, path.read_bytes(), options, log)
    grid = grid_of(path.name, ([] if x.startswith(("#", "//")) else x.split() for x in lines))
    rows = np.flatnonzero(grid.widths)
    if not len(rows):
        raise InputError(f"{path.name}: this is empty.")
    width = max(len(roles), grid.widths[rows[0]])
    for row in rows[grid.widths[rows] != width][:1]:
        raise InputError(
            f"{path.name}: row {row + 1} has {grid.widths[row]} fields, not {width}. Each row "
            f"needs {', '.join(roles)} and the same covariates, with no space inside a name."
        )
    headers = [*roles, *(f"covariate {number + 1}" for number in range(width - len(roles)))]
    return Table(path.name, dict(zip(headers, grid.cells[rows].T, strict=True)), rows + 1, " ")


def with_case_times(table: Table, options: ReadOptions, log: ReadingLog) -> Table:
    """Two digits are a year, unless they make better sense as SaTScan's generic time."""
    times = set(table.columns["period"]) - {"unspecified"}
    if options.calendar == "generic" or not times or not all(map(_is_short_year, times)):
        return table
    numbers, years = sorted(map(int, times)), sorted(map(full_year, times))
    if years[-1] > _LAST_YEAR or years[-1] - years[0] > numbers[-1] - numbers[0]:
        log.note(f"{table.name}: the times from {numbers[0]} to {numbers[-1]} are plain numbers.")
        return table
    text = (
        f"{table.name}: the times of two digits are taken as the years {years[0]} to {years[-1]}."
    )
    log.warn(text, {"calendar": "generic"})
    return _with_full_years(table)


def with_census_times(table: Table, is_dated: bool) -> Table:
    """`is_dated` says whether the cases are. A population with no date holds throughout."""
    times = set(table.columns["period"])
    if {time.lower() for time in times} == {"unspecified"}:
        columns = table.columns | {"period": np.full(len(table), "0", dtype=object)}
        return replace(table, columns=columns)
    return _with_full_years(table) if is_dated else table


def _is_short_year(time: str) -> bool:
    return len(time) == 2 and time.isdecimal()


def _with_full_years(table: Table) -> Table:
    years = [str(full_year(x)) if _is_short_year(x) else x for x in table.columns["period"]]
    return replace(table, columns=table.columns | {"period": np.array(years, dtype=object)})

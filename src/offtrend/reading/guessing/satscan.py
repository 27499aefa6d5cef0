"""SaTScan's files have no headers, so the kind of file states most of their plan."""

import numpy as np

from offtrend.errors import InputError
from offtrend.reading.files.parts import Contents
from offtrend.reading.files.tables import Table, cut_and_stack
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.text import choose_encoding
from offtrend.reading.labels import full_year
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan.model import IGNORE, Files, TablePlan

CASE_COLUMNS = ("area", "count", "period")
POPULATION_COLUMNS = ("area", "period", "population")
_COMMENTS = ("#", "//")


def read_fields(opened: Contents, roles: tuple[str, ...], files: Files, log: ReadingLog) -> Table:
    """Return the named columns and then any covariates, and say in `files` where they are."""
    part = next(iter(opened.parts.values()))
    if isinstance(part.content, bytes):
        files.encoding = files.encoding or choose_encoding(part.name, part.content, log)
    files.separator, files.header_rows, files.notes_begin = " ", [], list(_COMMENTS)
    grid = part.grid(files)
    rows = np.flatnonzero(grid.filled)
    rows = rows[~grid.leads(rows).apply(lambda text: text.startswith(_COMMENTS))]
    if not len(rows):
        raise InputError(f"{part.name}: this is empty.")
    width = max(len(roles), grid.widths[rows[0]])
    for row in rows[grid.widths[rows] != width][:1]:
        raise InputError(
            f"{part.name}: row {row + 1} has {grid.widths[row]} fields, not {width}. Each row "
            f"needs {', '.join(roles)} and the same covariates, with no space inside a name."
        )
    files.headers = [*roles, *(f"covariate {number + 1}" for number in range(width - len(roles)))]
    return cut_and_stack([opened], files, log)


def state_cases(plan: TablePlan, table: Table, options: ReadOptions, log: ReadingLog) -> None:
    """Write a case file's plan. Two digits are a year, unless they suit generic time better."""
    plan.columns, plan.rows = _roles(table) | plan.columns, "cases"
    times = set(table["period"].levels) - {"unspecified"}
    if (
        options.calendar == "generic"
        or not times
        or not all(len(x) == 2 and x.isdecimal() for x in times)
    ):
        return
    numbers, years = sorted(map(int, times)), sorted(map(full_year, times))
    if years[-1] > thresholds.LAST_SHORT_YEAR or years[-1] - years[0] > numbers[-1] - numbers[0]:
        log.note(f"{table.name}: the times from {numbers[0]} to {numbers[-1]} are plain numbers.")
    elif plan.periods.two_digit_years is None:
        plan.periods.two_digit_years = True
        log.warn(
            f"{table.name}: the times of two digits are taken as the years "
            f"{years[0]} to {years[-1]}.",
            {"calendar": "generic"},
        )


def state_census(plan: TablePlan, table: Table, is_dated: bool) -> None:
    """Write a population file's plan. `is_dated` says whether the cases are."""
    is_timeless = {time.lower() for time in table["period"].levels} == {"unspecified"}
    plan.columns = _roles(table) | ({"period": IGNORE} if is_timeless else {}) | plan.columns
    plan.census, plan.periods.two_digit_years = True, is_dated or None


def _roles(table: Table) -> dict[str, str]:
    return {x: "stratum" if x.startswith("covariate") else x for x in table.columns}

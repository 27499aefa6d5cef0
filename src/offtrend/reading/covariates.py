"""Covariates: columns of the counts' table, or a table of their own, by area or by cell."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.types import Floats
from offtrend.errors import InputError, counted, listing, unknown
from offtrend.reading import identifiers, numbers
from offtrend.reading.columns import Column
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.records import positions
from offtrend.reading.files.parts import Source
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.decimals import decimal_evidence
from offtrend.reading.guessing.files import read_table
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.labels import readings
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan.model import IGNORE, Plan
from offtrend.reading.timeline import Timeline

_MOST_CATEGORIES = 12
_FRAME = "DataFrame"


def covariate_tables(given: Sequence[Any] | None) -> list[Source]:
    """Return the files and DataFrames among the covariates. The others name columns."""
    return [
        x if isinstance(x, pd.DataFrame) else Path(x)
        for x in given or ()
        if isinstance(x, pd.DataFrame) or (Path(x).suffix and Path(x).is_file())
    ]


def state_covariates(plan: Plan, table: Table, options: ReadOptions) -> None:
    """Write --covariates into the plan, so that none is mistaken for a stratum or a denominator."""
    if options.covariates is None:
        return
    columns, plan.covariates = plan.counts.columns, []
    columns |= dict.fromkeys(plan.counts.headers("covariate"), IGNORE)
    for item in options.covariates:
        if covariate_tables([item]):
            plan.covariates.append(item if isinstance(item, str) else _FRAME)
            continue
        for name in [item] if table.find(item) else filter(None, map(str.strip, item.split(","))):
            if (header := table.find(name)) is None:
                fault = unknown("column", name, list(table.columns))
                raise table.fail(f"--covariates names no file, and an {fault}.")
            # A population may be both the denominator and a covariate.
            is_flagged = name in (options.population_column, options.expected_column)
            is_free = columns.get(header, IGNORE) == IGNORE and not is_flagged
            if is_free and role_of(header) in (None, "stratum"):
                columns[header] = "covariate"
            else:
                plan.covariates.append(header)


def read_covariates(
    long: LongTable, plan: Plan, given: ReadOptions, timeline: Timeline, row_of: Mapping[str, int]
) -> dict[str, Floats]:
    """Return each covariate by name, as areas × periods with NaN where it is not known.

    `row_of` gives the row of each area's code.
    """
    shape, places = (max(row_of.values()) + 1, len(timeline.labels)), positions(long, timeline)
    options = ReadOptions(encoding=plan.encoding, decimal=plan.decimal, date_order=given.date_order)
    listed, found = plan.covariates or [], {}
    tables = covariate_tables(given.covariates or listed)
    for name in (*long.plan.headers("covariate"), *listed):
        if covariate_tables([name]) or (name == _FRAME and given.covariates):
            continue
        if (header := long.table.find(name)) is None:
            raise long.fail(f"the plan's covariate '{name}' is no file or column. Give it again.")
        area = long.area.apply(lambda code: row_of.get(code, -1), int)
        period = np.where(long.kept, places[long.time], -1)
        for label, values in _as_numbers(header, long.table, options).items():
            found[label] = _by_cell(area, period, values[long.entries.row], shape)
    for source in tables:
        table = read_table(source, "covariates", options, long.log)
        keys, area, dated = _keys(table, long, timeline, places, row_of, options)
        more = {
            name: _by_cell(area, dated, values, shape)
            for header in table.columns
            if header not in keys and role_of(header) not in ("area", "name")
            for name, values in _as_numbers(header, table, options).items()
        }
        if not more:
            raise table.fail(f"this has no covariate beside {listing(keys)}.")
        if repeated := more.keys() & found.keys():
            raise table.fail(f"these covariates are given twice: {listing(sorted(repeated))}.")
        found |= more
    return found


def describe_covariates(found: Mapping[str, Floats], counts: Floats, log: ReadingLog) -> None:
    if found:
        log.note(f"The covariates are {listing(found, 30)}.")
    for name, values in found.items():
        lacking = np.isnan(values[~np.isnan(counts)])
        if lacking.all():
            raise InputError(f"the covariate '{name}' has no value in any cell with a count.")
        if lacking.any():
            log.warn(
                f"The covariate '{name}' has no value in {counted(lacking.sum(), 'cell')}. "
                "There it is taken to be the other areas' average."
            )


def _as_numbers(header: str, table: Table, options: ReadOptions) -> dict[str, Floats]:
    """Return a column as numbers by name. Words give an indicator for each but the commonest."""
    column, texts = table[header], table[header].texts
    present = {text for text in column.levels if text.lower() not in numbers.MISSING}
    words = sorted(text for text in present if not numbers.is_number(text))
    if not words:
        proof, _ = decimal_evidence(present)
        mark = {"point": ".", "comma": ","}.get(str(options.decimal)) or next(iter(proof), ".")
        values = {text: numbers.to_number(numbers.without_flag(text), mark) for text in present}
        words = sorted(text for text, x in values.items() if x is None or not abs(x) < 1e100)
        if not words:
            return {header: column.apply(lambda text: values.get(text, np.nan), float)}
    if len(words) < len(present):
        raise table.fail(f"the covariate '{header}' has numbers, and also {listing(words)}.")
    if len(words) > _MOST_CATEGORIES:
        raise table.fail(
            f"the covariate '{header}' has {len(words)} categories, and the limit is "
            f"{_MOST_CATEGORIES}."
        )
    usual = max(words, key=lambda word: (texts == word).sum())
    return {
        f"{header}: {word} against {usual}": np.where(column.isin(present), texts == word, np.nan)
        for word in words
        if word != usual
    }


def _by_cell(
    area: np.ndarray, period: np.ndarray | None, values: Floats, shape: tuple[int, int]
) -> Floats:
    """Return the mean of each cell's values, as areas × periods.

    If no area's value changes over time, it fills all of that area's periods.
    """
    period = np.zeros(len(area), dtype=int) if period is None else period
    known = (area >= 0) & (period >= 0) & ~np.isnan(values)
    rows = pd.DataFrame({"area": area, "period": period, "value": values})[known]
    means = rows.groupby(["area", "period"])["value"].mean().round(12)
    cells = np.full(shape, np.nan)
    cells[means.index.get_level_values(0), means.index.get_level_values(1)] = means
    highest = np.fmax.reduce(cells, axis=1, keepdims=True)
    return cells if (cells < highest).any() else np.repeat(highest, shape[1], axis=1)


def _keys(
    table: Table,
    long: LongTable,
    timeline: Timeline,
    places: np.ndarray,
    row_of: Mapping[str, int],
    options: ReadOptions,
) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    """Return a covariate table's key columns, each row's area, and each row's period if any."""
    columns = table.columns
    pairs = {header: identifiers.match(x.levels, row_of) for header, x in columns.items()}
    by_area = max(pairs, key=lambda header: (len(pairs[header]), role_of(header) == "area"))
    if len(pairs[by_area]) < len(set(row_of.values())) / 2:
        raise table.fail(f"no column holds the counts' areas, such as {listing(row_of, 3)}.")
    area = columns[by_area].apply(lambda x: row_of.get(pairs[by_area].get(x, ""), -1), int)
    if len(np.unique(area[area >= 0])) == (area >= 0).sum():
        return [by_area], area, None

    periods = {
        header: _periods(column, long, timeline, places, options)
        for header, column in columns.items()
        if header != by_area
    }
    reached = {header: len(np.unique(x[x >= 0])) for header, x in periods.items()}
    by_period = max(reached, key=lambda x: (reached[x], role_of(x) == "period"), default="")
    if reached.get(by_period, 0) < len(timeline.labels) / 2:
        raise table.fail(
            "an area has several rows, but no column holds the counts' periods, such as "
            f"{listing(timeline.labels, 3)}."
        )
    return [by_area, by_period], area, periods[by_period]


def _periods(
    column: Column, long: LongTable, timeline: Timeline, places: np.ndarray, options: ReadOptions
) -> np.ndarray:
    """Return each row's position in the timeline, or -1.

    Unless the order of day and month is given, the one that places more rows is used.
    """
    calendar = long.calendar
    assert calendar is not None
    rank = {moment: at for at, moment in enumerate(sorted(calendar.shown))}
    place = {label: at for at, label in enumerate(timeline.labels)}
    place |= {label: places[rank[moment]] for label, moment in calendar.moments.items()}
    meant: dict[object, int] = {moment: places[at] for moment, at in rank.items()}
    if calendar.kind != "date":
        meant = {readings(label).get(calendar.kind, label): at for label, at in place.items()}

    def read(order: str) -> np.ndarray:
        def position(label: str) -> int:
            return place.get(label, meant.get(readings(label, order).get(calendar.kind), -1))

        return column.apply(position, int)

    orders = [options.date_order] if options.date_order else ["dmy", "mdy"]
    return max(map(read, orders), key=lambda found: (found >= 0).sum())

"""Covariates: columns of the counts' table, or a table of their own, by area or by cell."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from offtrend.core.types import Floats, Texts
from offtrend.errors import InputError, counted, listing, unknown
from offtrend.reading import identifiers, numbers
from offtrend.reading.columns import Column
from offtrend.reading.execution.records import positions, read_entries
from offtrend.reading.files.stacks import Source, read_table
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.labels import readings
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.plan import Plan
from offtrend.reading.timeline import Timeline

_MOST_CATEGORIES = 12


@dataclass(frozen=True)
class Wanted:
    """The covariates that were asked for: columns of the counts' table, and other tables."""

    columns: dict[str, Texts]
    tables: list[Source]


def covariate_tables(options: ReadOptions) -> list[Source]:
    given = options.covariates or ()
    return [
        x if isinstance(x, pd.DataFrame) else Path(x)
        for x in given
        if isinstance(x, pd.DataFrame) or (Path(x).suffix and Path(x).is_file())
    ]


def set_aside(table: Table, options: ReadOptions) -> tuple[Table, Wanted]:
    """Take the covariates out, so that none is mistaken for a stratum or a denominator."""
    tables, columns = covariate_tables(options), {}
    for item in options.covariates or ():
        if isinstance(item, pd.DataFrame) or Path(item) in [
            x for x in tables if isinstance(x, Path)
        ]:
            continue
        for name in [item] if table.find(item) else filter(None, map(str.strip, item.split(","))):
            if (header := table.find(name)) is None:
                fault = unknown("column", name, list(table.columns))
                raise table.fail(f"--covariates names no file, and an {fault}.")
            columns[header] = table.columns[header]
    # A population may be both the denominator and a covariate.
    gone = {header for header in columns if role_of(header) in (None, "stratum")}
    rest = {header: texts for header, texts in table.columns.items() if header not in gone}
    return replace(table, columns=rest), Wanted(columns, tables)


def read_covariates(
    wanted: Wanted,
    plan: Plan,
    timeline: Timeline,
    row_of: Mapping[str, int],
    options: ReadOptions,
    log: ReadingLog,
) -> dict[str, Floats]:
    """Areas × periods, NaN where not known. `row_of` gives the row of each code in the counts."""
    shape = (max(row_of.values()) + 1, len(timeline.labels))
    found: dict[str, Floats] = {}
    places = positions(plan, timeline, options.every)
    if wanted.columns:
        records, kept = read_entries(plan)
        area = records["area"].map(row_of).fillna(-1).to_numpy(int)
        period = np.where(kept, places[records["time"]], -1)
        for header, texts in wanted.columns.items():
            for name, values in _as_numbers(header, texts, plan.table, options).items():
                found[name] = _by_cell(area, period, values[plan.entries.row], shape)
    for source in wanted.tables:
        table = read_table([source], "covariates", options, log)
        keys, area, dated = _keys(table, plan, timeline, places, row_of, options)
        more = {
            name: _by_cell(area, dated, values, shape)
            for header, texts in table.columns.items()
            if header not in keys and role_of(header) not in ("area", "name")
            for name, values in _as_numbers(header, texts, table, options).items()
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


def _as_numbers(header: str, texts: Texts, table: Table, options: ReadOptions) -> dict[str, Floats]:
    """A column of words gives an indicator for each category but the commonest."""
    column = Column.of(texts)
    present = {text for text in column.levels if text.lower() not in numbers.MISSING}
    words = sorted(text for text in present if not numbers.is_number(text))
    if not words:
        proof, _ = numbers.decimal_evidence(present)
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
    """A cell's mean over its rows. What never changes within an area holds in all its periods."""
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
    plan: Plan,
    timeline: Timeline,
    places: np.ndarray,
    row_of: Mapping[str, int],
    options: ReadOptions,
) -> tuple[list[str], np.ndarray, np.ndarray | None]:
    """The columns that say where each row belongs, and its area and any period."""
    columns = {header: Column.of(texts) for header, texts in table.columns.items()}
    pairs = {header: identifiers.match(x.levels, row_of) for header, x in columns.items()}
    by_area = max(pairs, key=lambda header: (len(pairs[header]), role_of(header) == "area"))
    if len(pairs[by_area]) < len(set(row_of.values())) / 2:
        raise table.fail(f"no column holds the counts' areas, such as {listing(row_of, 3)}.")
    area = columns[by_area].apply(lambda x: row_of.get(pairs[by_area].get(x, ""), -1), int)
    if len(np.unique(area[area >= 0])) == (area >= 0).sum():
        return [by_area], area, None

    periods = {
        header: _periods(column, plan, timeline, places, options)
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
    column: Column, plan: Plan, timeline: Timeline, places: np.ndarray, options: ReadOptions
) -> np.ndarray:
    """Each row's position in the timeline, or -1. Dates are read in the order that fits more."""
    calendar = plan.calendar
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

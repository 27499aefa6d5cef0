"""Find the columns of counts, expected counts and population."""

from collections.abc import Mapping

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import listing
from offtrend.reading.columns import Column, combine, determines, distinct
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import thresholds, vocabulary
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.vocabulary import (
    is_cumulative,
    is_identifier,
    names_a_place,
    role_of,
)
from offtrend.reading.log import ReadingLog
from offtrend.reading.numbers import is_mark
from offtrend.reading.options import NO_COLUMN
from offtrend.reading.words import words_of

_VALUE = {"value", "val", "total", "wert", "valeur", "valor", "valore", "waarde"}
_COORDINATES = {
    "x",
    "y",
    "lat",
    "lon",
    "long",
    "lng",
    "latitude",
    "longitude",
    "easting",
    "northing",
}


def headed_measure(table: Table, columns: Mapping[str, Column], role: str) -> str | None:
    """Return the column whose header names this measure and whose values fit it, or None."""
    found = [x for x, c in columns.items() if role_of(x) == role and _could_be(role, x, c)]
    if role == "count" and _has_case_numbers(columns):
        # Beside a case's number, 'death' with 0 or 1 says something of the case.
        binary = [x for x in found if {"0"} <= set(columns[x].levels) <= {"0", "1", ""}]
        found = [x for x in found if x not in binary or words_of(x)[-1] not in ("death", "case")]
    if "x" in map(str.lower, columns):
        found = [header for header in found if header.lower() != "y" or columns[header].is_whole]
    tests = (
        lambda header: not is_cumulative(header),
        lambda header: vocabulary.is_usual(header, role),
        # Beside a spelt-out name, a single letter is more likely a coordinate or an index.
        lambda header: len(header) > 1,
        lambda header: role != "count" and vocabulary.is_bare(header, role),
        lambda header: role == "count" and columns[header].is_whole,
    )
    for test in tests:
        found = [header for header in found if test(header)] or found
    if len(found) > 1:
        raise table.fail(
            f"the {role} could be in {listing(found)}. Choose with --{role}-column.",
            *({f"{role}_column": x} for x in sorted(found, key=lambda x: "new" not in words_of(x))),
            # "Number of vehicles" describes an accident, and does not count accidents.
            *[{"count_column": NO_COLUMN}]
            * bool(role == "count" and any(columns[x].isin(["1"]).mean() > 0.5 for x in found)),
        )
    return next(iter(found), None)


def plain_counts(table: Table, columns: Mapping[str, Column], log: ReadingLog) -> dict[str, Column]:
    """Return the columns without those that only may say how many cases a row stands for.

    Where rows are stated to be cases, only a lone header such as 'count' can say otherwise.
    """
    found = [x for x, c in columns.items() if role_of(x) == "count" and _could_be("count", x, c)]
    bare = [x for x in found if vocabulary.is_bare(x, "count") and columns[x].is_whole]
    if doubtful := [x for x in found if [x] != bare]:
        log.warn(
            f"{table.name}: {listing(doubtful)} is not taken to be a row's number of cases.",
            *({"count_column": header} for header in doubtful),
        )
    return {header: column for header, column in columns.items() if header not in doubtful}


def unheaded_count(
    table: Table, columns: Mapping[str, Column], area: Integers, period: Integers, log: ReadingLog
) -> str | None:
    """Return the column of counts where no header names one, or None if each row is a case."""
    cell = combine([area, period])
    spare = [x for x in _spare(columns) if not determines(area, columns[x].codes)]
    spare = [x for x in spare if not determines(period, columns[x].codes)]
    whole = [header for header in spare if columns[header].is_whole]
    labels = [
        c.codes
        for x, c in columns.items()
        if x not in spare
        and len(c.levels) <= min(len(c) / thresholds.ROWS_PER_LABEL, thresholds.MOST_LABELS_OF_ROWS)
    ]
    rows = np.bincount(cell)
    regular = rows.min() == rows.max() and len(rows) > distinct(area) * distinct(period) / 2
    one_row_each = distinct(cell, *labels) > thresholds.ALL_BUT_REPEATS * len(
        cell
    ) and not _has_case_numbers(columns)
    if not regular and not (whole and one_row_each):
        if whole or (spare and one_row_each):
            log.warn(
                f"{table.name}: each row is taken to be one case, and {listing(whole or spare)} "
                "not to be a count.",
                *({"count_column": header, "rows": "cases"} for header in whole),
            )
        return None
    return _choose(table, whole or spare, "count", log)


def unheaded_denominator(
    table: Table, columns: Mapping[str, Column], request: Request, log: ReadingLog
) -> str:
    # Whole numbers or not, a bare column is safest as a population: it is then rescaled.
    counts = [x for x, c in columns.items() if role_of(x) == "count" and c.is_numeric]
    return _choose(table, _spare(columns) or counts, request.measure, log)


def _has_case_numbers(columns: Mapping[str, Column]) -> bool:
    return any(
        len(words_of(header)) > 1
        and not names_a_place(header)
        and (
            (is_identifier(header) and len(column.levels) > thresholds.NEARLY_ALL * len(column))
            or ("case" in words_of(header) and column.is_serial)
        )
        for header, column in columns.items()
    )


def _spare(columns: Mapping[str, Column]) -> list[str]:
    """Return the columns of numbers that could be a measure, though no header says so."""
    found = [
        header
        for header, column in columns.items()
        if header
        and (
            role_of(header) in (None, "derived")
            or _VALUE.intersection(words_of(header))
            or _describes_a_count(header, column)
        )
        and _could_be("count", header, column)
    ]
    # R names a lone column x.
    return [x for x in found if not _COORDINATES.intersection(words_of(x))] or found * (
        len(found) == 1
    )


def _describes_a_count(header: str, column: Column) -> bool:
    """Say whether a column holds counts, though headed like labels, as 'All causes' is."""
    worded = len(words_of(header)) > 1 and not is_identifier(header)
    return (
        worded
        and role_of(header) in ("stratum", "subject", "period")
        and not column.could_be_stratum
    )


def _choose(table: Table, headers: list[str], role: str, log: ReadingLog) -> str:
    headers = [x for x in headers if role_of(x) != "derived"] or headers
    headers = [x for x in headers if _VALUE.issuperset(words_of(x))] or headers
    noun = "count" if role == "count" else "denominator"
    if not headers:
        quoted = listing(f"'{header}'" for header in table.columns)
        raise table.fail(
            f"none of the columns {quoted} holds numbers that could be the {noun}.",
            *[{"rows": "cases"}] * (role == "count"),
        )
    if len(headers) > 1:
        raise table.fail(
            f"the {noun} could be in {listing(headers)}.",
            *({f"{role}_column": header} for header in headers[: thresholds.SOME_REMEDIES]),
        )
    if role_of(headers[0]) == "derived":
        log.warn(
            f"{table.name}: '{headers[0]}' is taken as the {noun}, though its header suggests a "
            "rate. The results are wrong if it is one."
        )
    return headers[0]


def _could_be(role: str, header: str, column: Column) -> bool:
    if role != "count":
        return column.is_numeric
    if len(column.levels) > thresholds.NEARLY_ALL * len(column) and is_identifier(header):
        return False
    # A table whose counts are all suppressed still has a column of counts.
    hidden = any(column.levels) and role_of(header) == "count" and all(map(is_mark, column.levels))
    numbers_rows = (
        column.is_row_number and len(column) > thresholds.LEAST_NUMBERED_ROWS
    ) or column.is_serial
    numbers_rows &= header.lower() not in ("count", "cases")
    return hidden or (column.is_numeric and not numbers_rows)

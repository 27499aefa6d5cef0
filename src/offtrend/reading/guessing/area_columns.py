"""Find the columns that identify and name the areas."""

import re
from collections.abc import Mapping

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import listing
from offtrend.reading import numbers
from offtrend.reading.columns import Column, combine, determines, distinct
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import thresholds, vocabulary
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.stated import column_names
from offtrend.reading.guessing.vocabulary import is_large_area, is_name, names_a_place, role_of
from offtrend.reading.labels import is_dated
from offtrend.reading.log import ReadingLog


def named_key(table: Table, columns: Mapping[str, Column], name: str) -> list[str]:
    names = column_names(table, name)
    return _smallest_first([table.column(part, "--area-column") for part in names], columns)


def find_key(
    table: Table,
    columns: Mapping[str, Column],
    period: Integers,
    is_list: bool,
    request: Request,
    log: ReadingLog,
) -> list[str]:
    """Return the fewest columns that tell the areas apart, among `columns` with no role yet."""
    divisions = [
        c.codes
        for x, c in columns.items()
        if role_of(x) in ("stratum", "subject") and c.could_be_stratum
    ]
    base = combine([period, *divisions])
    candidates = _candidates(columns, distinct(period) > 1, is_list, request)
    if not candidates:
        if request.may_be_one_series:
            return [x for x, c in columns.items() if role_of(x) == "area" and len(c.levels) == 1][
                :1
            ]
        raise table.fail(
            f"none of {listing(table.columns)} looks like the area. Name it with --area-column.",
            *({"area_column": x} for x, c in columns.items() if x and 2 < len(c.levels) < len(c)),
        )
    cells = {header: distinct(base, columns[header].codes) for header in candidates}

    def merit(header: str) -> tuple[int, ...]:
        column = columns[header]
        on_map, in_partner = request.on_map(column.levels), request.in_partner(column.levels)
        # A name that splits an area in time, but tells no more rows apart, has only changed.
        renamed = _is_wordy(header, column) and any(
            cells[x] == cells[header]
            and len(column.levels) * thresholds.MOST < len(columns[x].levels) < len(column.levels)
            for x in candidates
        )
        return (
            on_map * (on_map > len(column.levels) / 2 or role_of(header) == "area"),
            cells[header],
            in_partner,
            not renamed,
            not (is_name(header) and "" in column.levels),
            role_of(header) == "area",
            vocabulary.is_usual(header, "area"),
            len(column.levels),
            not is_name(header),
        )

    key = [max(candidates, key=merit)]
    # One name can serve several areas, as a county's does in several states.
    partners = [x for x in columns if (is_large_area if is_list else names_a_place)(x)]
    while partners := [x for x in partners if x not in key and _is_label(columns[x])]:
        told = combine(
            [base if not is_list else np.zeros_like(base), *(columns[x].codes for x in key)]
        )
        best = max(
            partners, key=lambda x: (distinct(told, columns[x].codes), -len(columns[x].levels))
        )
        blank = columns[key[0]].isin([""])
        if determines(told[~blank], columns[best].codes[~blank]):
            break
        key.append(best)
    if len(key) == 1 and (request.partner or request.geography):
        key = _completed(key[0], columns, request)
    if is_list and not request.known(columns[key[0]].levels):
        _check_choice(table, {x: columns[x] for x in candidates}, key, log)
    if not is_list and len(key) == 2:
        _warn_of_two_places(table, key, columns, log)
    return _smallest_first(key, columns)


def _warn_of_two_places(
    table: Table, key: list[str], columns: Mapping[str, Column], log: ReadingLog
) -> None:
    """Warn if the key's two columns hold the same places, as of residence and of death."""
    one, other = (set(columns[header].levels) for header in key)
    is_nested = is_large_area(key[0]) != is_large_area(key[1])
    if len(one & other) > max(len(one), len(other)) / 2 and not is_nested:
        log.warn(
            f"{table.name}: each pair of '{key[0]}' and '{key[1]}' is taken as an area, but the "
            "cases could be counted by either.",
            *({"area_column": header, "rows": "cases"} for header in key),
        )


def _completed(header: str, columns: Mapping[str, Column], request: Request) -> list[str]:
    """Return the key, with a larger area's column added if other files know only the pair.

    A county's number, for example, may be unique only within its state.
    """
    column = columns[header]
    if request.known(column.levels) < len(column.levels) / 2:
        for large in (x for x in columns if is_large_area(x) and x != header):
            both = Column.joined([column, columns[large]], lambda *parts: ", ".join(parts))
            if request.known(both.levels) >= len(both.levels) / 2:
                return [header, large]
    return [header]


def _check_choice(
    table: Table, candidates: Mapping[str, Column], key: list[str], log: ReadingLog
) -> None:
    """Refuse, or warn, if a list of cases could be counted by another column of places.

    Cases can be counted by any of their places, and nothing in a list says by which.
    """
    own = combine(candidates[header].codes for header in key if header in candidates)
    areas = distinct(own)
    others = {x: distinct(own, c.codes) for x, c in candidates.items() if x not in key}
    others = {
        x: n for x, n in others.items() if n > thresholds.CROSSED * len(candidates[x].levels) > 3
    }
    text = f"the cases could be counted by {listing([' and '.join(key), *others])}"
    remedies = [{"area_column": header} for header in others]
    if any(pairs > thresholds.RENAMED * areas for pairs in others.values()):
        raise table.fail(f"{text}.", {"area_column": "+".join(key)}, *remedies)
    if others:
        log.warn(f"{table.name}: {text}. The smallest of these areas are used.", *remedies)


def find_name(columns: Mapping[str, Column], key: Integers) -> str | None:
    """Return the column that gives nearly every area a name of its own, or None.

    A few areas may have changed their names.
    """
    areas = distinct(key)
    names = [
        header
        for header, column in columns.items()
        if (role_of(header) == "area" or header.startswith("(unnamed"))
        and _is_wordy(header, column)
        and len(column.levels) > areas / 2
        and distinct(key, column.codes) <= thresholds.RENAMED * areas
    ]
    return max(names, key=is_name, default=None)


def _candidates(
    columns: Mapping[str, Column], over_time: bool, is_list: bool, request: Request
) -> list[str]:
    """Return the headers of the columns that could identify the areas."""
    # The first header of a wide table may label the periods beside it.
    corner = [x for x in list(columns)[:1] if role_of(x) == "period" and not over_time]
    corner = [header for header in corner if columns[header].share(is_dated) < 0.5]
    free = {
        x: c
        for x, c in columns.items()
        if (role_of(x) in ("area", None) or x in corner) and _is_label(c)
    }
    # An area recurs over time, and a row's own identifier does not.
    recurring = {
        x: c
        for x, c in free.items()
        if not over_time or len(c.levels) < thresholds.NEARLY_ALL * len(c)
    }
    usable = {x: c for x, c in recurring.items() if len(c.levels) > 1}
    known = [x for x, c in usable.items() if x and request.known(c.levels) > len(c.levels) / 2]
    places = [x for x in usable if names_a_place(x) or (x in known and not usable[x].is_numeric)]
    headed = [x for x in usable if role_of(x) == "area"]
    textual = [x for x, c in usable.items() if not c.is_numeric]
    if not places:
        everything = [x for x in free if role_of(x) == "area"] or list(free)[:1]
        first = [x for x in list(usable)[:1] if x == next(iter(columns))]
        numbered = [x for x in first if request.known(usable[x].levels) > len(usable[x].levels) / 2]
        return headed or textual or numbered or known[:1] or first or everything
    if is_list:
        return [x for x in usable if x in places or (x in headed and x in known)]
    # Any other column has to divide those places further, and not cut across them.
    finest = max((usable[x] for x in places), key=lambda column: len(column.levels))
    return [
        header
        for header, column in usable.items()
        if header in places
        or (header in headed and determines(finest.codes, column.codes))
        or (
            header in (*headed, *textual, *known)
            and len(column.levels) >= thresholds.MOST * len(finest.levels)
            and distinct(column.codes, finest.codes) <= thresholds.RENAMED * len(column.levels)
        )
    ]


def _is_label(column: Column) -> bool:
    if column.is_empty or column.isin([""]).mean() > thresholds.MOST:
        return False
    return (
        column.share(_is_fraction) < thresholds.A_FEW
        or column.share(_is_dotted_code) > thresholds.NEARLY_ALL
    )


def _is_fraction(text: str) -> bool:
    return numbers.is_number(text) and not numbers.may_be_whole(text)


def _is_dotted_code(text: str) -> bool:
    """Say whether the text could be a code with dots, such as the census tract 101.02."""
    return bool(re.fullmatch(r"\d+(\.\d\d?)*", text))


def _is_wordy(header: str, column: Column) -> bool:
    return (
        is_name(header)
        or column.share(lambda text: re.search(r"[^\W\d]{3}", text)) > thresholds.ALL_BUT_A_FEW
    )


def _smallest_first(key: list[str], columns: Mapping[str, Column]) -> list[str]:
    return sorted(key, key=lambda header: (is_large_area(header), -len(columns[header].levels)))

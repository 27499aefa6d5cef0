"""Work out which columns hold what."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from offtrend.core.types import Integers
from offtrend.errors import listing
from offtrend.reading.columns import Column, combine
from offtrend.reading.files.tables import SECTION, Table
from offtrend.reading.guessing import area_columns, measures
from offtrend.reading.guessing.period_columns import (
    PeriodColumns,
    find_periods,
    named_periods,
    periods_in_names,
)
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.spread import Spread, find_spread
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.labels import is_dated, readings
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MEASURES, NO_COLUMN


@dataclass(frozen=True)
class Layout:
    """`key` is empty if areas run across. `from_names` takes periods out of the files' names."""

    key: list[str]
    name: str | None
    periods: PeriodColumns | None
    measures: Mapping[str, str]
    spread: Spread | None = None
    from_names: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @property
    def uses(self) -> dict[str, str]:
        uses = dict.fromkeys(self.key, "area") | ({self.name: "name"} if self.name else {})
        uses |= dict.fromkeys(self.periods.headers if self.periods else (), "period")
        uses |= {header: role for role, header in self.measures.items()}
        for role, headers in self.spread.headers.items() if self.spread else ():
            uses |= dict.fromkeys(headers.values(), role)
        return uses

    def describe(self) -> str:
        def quoted(headers: list[str]) -> str:
            shown = [f"'{header}'" if header else "the first column" for header in headers]
            return " and ".join(shown) if len(shown) < 4 else f"{shown[0]} … {shown[-1]}"

        by_role: dict[str, list[str]] = {}
        for header, role in self.uses.items():
            by_role.setdefault(role, []).append(header)
        places = ", ".join(
            f"{role} in " + (f"each {x[0]}'s name" if x[0] in self.from_names else quoted(x))
            for role, x in by_role.items()
        )
        if self.spread:
            return f"a wide table with a column for each {self.spread.axis}, and {places}"
        return f"{'a long table' if self.periods else 'a table by area'}, with {places}"


def find_layout(
    table: Table, columns: Mapping[str, Column], request: Request, log: ReadingLog
) -> Layout:
    """`columns` hold only the chosen rows, so that the others are no evidence."""
    named = _named(table, request)
    if request.roles:
        fixed, measure = PeriodColumns({None: named["period"]}), request.measure
        return Layout([named["area"]], None, fixed, {measure: named[measure]})

    periods, from_names, doubts = _find_periods(table, columns, named, request)
    spread = None
    if named.get("count") != NO_COLUMN or periods is None:
        spread = find_spread(table, columns, named, periods, request)
    if (
        spread
        and NO_COLUMN in (named.get(role) for role in spread.headers)
        and len(spread.headers) == 1
    ):
        raise table.fail(
            f"its values are in a column for each {spread.axis}, so they cannot be none."
        )
    if spread and spread.axis == "period" and not spread.unit:
        periods, from_names = None, {}
    elif periods and periods.by_values_alone and not spread:
        # A first column of codes or row numbers is no period, where nothing else is the area.
        column = columns[periods.headers[0]]
        codes = column.share(str.isdecimal) > 0.9 or (
            column.share(is_dated) < 0.5 and request.known(column.levels) > len(column.levels) / 2
        )
        periods = None if codes and periods.unit is None and not from_names else periods
    log.warnings += doubts.warnings if periods else []
    layout = Layout([], None, periods, {}, spread, from_names)
    layout = _with_headed_measures(layout, table, columns, named, request)
    spread = layout.spread
    if periods is None and request.is_counts and not (spread and spread.axis == "period"):
        quoted = listing(f"'{header}'" for header in table.columns)
        raise table.fail(
            f"none of the columns {quoted} looks like the period. Name it with --period-column or, "
            "if each period has a file of its own, give all of them."
        )
    period = _codes(periods.headers if periods else [], columns)
    if not (spread and spread.axis == "area"):
        layout = _with_areas(layout, table, columns, named, period, request, log)
    free, roles = _free(layout, columns), set(layout.uses.values())
    if not request.is_counts and not roles & set(MEASURES):
        found = measures.unheaded_denominator(table, free, request, log)
        return replace(layout, measures={request.measure: found})
    if not request.is_counts or "count" in (*roles, *named) or request.options.rows == "cases":
        return layout
    count = measures.unheaded_count(table, free, _codes(layout.key, columns), period, log)
    return replace(layout, measures={"count": count, **layout.measures}) if count else layout


def _named(table: Table, request: Request) -> dict[str, str]:
    """The flags describe the table of counts. A second table uses those that fit it."""
    if request.roles:
        return dict(request.roles)
    flags = {
        role: getattr(request.options, f"{role}_column") for role in ("area", "period", *MEASURES)
    }
    named = {role: name for role, name in flags.items() if name is not None}
    if request.is_counts:
        apart = MEASURES[1:] if request.partner else ()
        return {role: name for role, name in named.items() if role not in apart}
    return {
        role: name
        for role, name in named.items()
        if role in MEASURES[1:]
        or (role != "count" and all(table.find(x) is not None for x in name.split("+")))
    }


def _find_periods(
    table: Table, columns: Mapping[str, Column], named: Mapping[str, str], request: Request
) -> tuple[PeriodColumns | None, dict[str, dict[str, str]], ReadingLog]:
    """Find the columns of periods, and return them with a separate log of any doubts.

    The doubts are kept apart because the periods may yet prove to be in the headers.
    """
    doubts = ReadingLog()
    if "period" in named:
        return named_periods(table, columns, named["period"]), {}, doubts
    taken = {table.find(name) for name in named.values()}
    free = {header: column for header, column in columns.items() if header not in taken}
    has_count = any(role_of(x) == "count" and c.is_numeric for x, c in free.items())
    has_count = named["count"] != NO_COLUMN if "count" in named else has_count
    sure = request.is_counts and not has_count and len(free) < 60
    origin = table.origin or SECTION
    periods = find_periods(table, {x: c for x, c in free.items() if x != origin}, doubts, sure)
    partial = periods is None or periods.by_values_alone or periods.is_within_year(columns)
    lacking = partial or (periods is not None and periods.size(columns) == 1)
    found = (
        _periods_of_origins(table, list(free[origin].levels), doubts)
        if origin in free and lacking
        else None
    )
    if found is None:
        return periods, {}, doubts
    if periods and periods.is_within_year(columns):
        return PeriodColumns({"year": origin, **periods.parts}), {origin: found}, doubts
    years = all(len(text) == 4 and text.isdecimal() for text in found.values())
    return PeriodColumns({"year" if years else None: origin}), {origin: found}, doubts


def _periods_of_origins(table: Table, names: list[str], log: ReadingLog) -> dict[str, str] | None:
    """From the names of files or sheets or, where those are only numbered, from their titles."""
    found = periods_in_names(names)
    if found and not any(
        readings(text).keys() <= {"number", "numbered"} and not is_dated(text)
        for text in found.values()
    ):
        return found
    titles = {name: table.titles.get(name, "") for name in names}
    if titled := periods_in_names(list(titles.values()), dated_only=True):
        return {name: titled[title] for name, title in titles.items()}
    if found:
        log.warn(
            f"{table.name}: no dates were found, so the numbers of {listing(names, 3)} "
            "are taken to give their order in time."
        )
    return found


def _with_headed_measures(
    layout: Layout,
    table: Table,
    columns: Mapping[str, Column],
    named: Mapping[str, str],
    request: Request,
) -> Layout:
    across = dict(layout.spread.headers) if layout.spread else {}
    roles = MEASURES[1:] if not request.is_counts else MEASURES[: 1 if request.partner else 3]
    unwanted = [x for x in roles if named.get(x) == NO_COLUMN and table.find(NO_COLUMN) is None]
    chosen = {
        role: table.column(named[role], f"--{role}-column")
        for role in roles
        if role in named and role not in (*across, *unwanted)
    }
    if "population" in named and "population" not in unwanted and "expected" not in named:
        unwanted.append("expected")
    taken = {*chosen.values(), *(table.find(name) for name in named.values())}
    free = {x: c for x, c in _free(layout, columns).items() if x not in taken}
    for role in roles:
        if role == "population" and "expected" in {*chosen, *across} - {*unwanted}:
            unwanted.append(role)
        if role not in (*chosen, *across, *unwanted):
            chosen |= {role: x} if (x := measures.headed_measure(table, free, role)) else {}
    wanted = [role for role in roles if role not in unwanted]
    across = {role: headers for role, headers in across.items() if role in wanted}
    spread = replace(layout.spread, headers=across) if layout.spread and across else None
    return replace(layout, measures={r: x for r, x in chosen.items() if r in wanted}, spread=spread)


def _with_areas(
    layout: Layout,
    table: Table,
    columns: Mapping[str, Column],
    named: Mapping[str, str],
    period: Integers,
    request: Request,
    log: ReadingLog,
) -> Layout:
    strata = {table.find(name) for name in request.options.strata or ()}
    free = {x: c for x, c in _free(layout, columns).items() if x not in strata}
    if "area" in named:
        key = area_columns.named_key(table, columns, named["area"])
    else:
        rows = np.bincount(combine([period, *(c.codes for c in free.values() if not c.is_numeric)]))
        uncounted = request.is_counts and "count" not in layout.uses.values()
        numbers = any(
            role_of(x) is None and c.is_numeric and not c.is_row_number for x, c in free.items()
        )
        said = request.options.rows == "cases" or named.get("count") == NO_COLUMN
        is_list = request.is_counts and (said or (uncounted and (rows.max() > 1 or not numbers)))
        key = area_columns.find_key(table, free, period, is_list, request, log)
    others = {header: column for header, column in free.items() if header not in key}
    name = area_columns.find_name(others, _codes(key, columns)) if len(key) == 1 else None
    return replace(layout, key=key, name=name)


def _free(layout: Layout, columns: Mapping[str, Column]) -> dict[str, Column]:
    uses = layout.uses
    return {header: column for header, column in columns.items() if header not in uses}


def _codes(headers: list[str], columns: Mapping[str, Column]) -> Integers:
    none = np.zeros(len(next(iter(columns.values()))), dtype=int)
    return combine([none, *(columns[header].codes for header in headers)])

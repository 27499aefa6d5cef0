"""Find the columns of a wide table, whose headers hold periods, areas or ages."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from offtrend.errors import listing
from offtrend.reading.ages import age_band
from offtrend.reading.columns import Column, distinct
from offtrend.reading.execution.entries import headings, spread_kinds
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.period_columns import PeriodColumns
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.vocabulary import (
    is_bare,
    is_identifier,
    role_of,
    split_header,
    stratum_key,
    unit_of,
)
from offtrend.reading.labels import is_dated, readings
from offtrend.reading.numbers import plain_numbers
from offtrend.reading.options import MEASURES
from offtrend.reading.plan.model import IGNORE, PERIOD_PARTS, TablePlan
from offtrend.reading.words import is_total, sex_of, words_of

_SHORT_UNITS = {"w": "week", "s": "week", "q": "quarter", "m": "month"}


@dataclass(frozen=True)
class Spread:
    """The value columns of a wide table, with one for each period, area or stratum.

    `axis` is period, area or stratum. `headers` gives each measure's columns by their labels.

    `unit` is set where the labels are only part of a period, as a year or a month is.
    """

    axis: str
    headers: Mapping[str, Mapping[str, str]]
    unit: str | None = None

    @property
    def labels(self) -> list[str]:
        return list(self.headers.get("count") or next(iter(self.headers.values())))

    @property
    def columns(self) -> set[str]:
        return {header for by_label in self.headers.values() for header in by_label.values()}


def stated_spread(table: Table, plan: TablePlan, periods: PeriodColumns | None) -> Spread | None:
    """Return the columns that a given plan says run across, if it says so of any."""
    if not (kinds := spread_kinds(plan)):
        return None
    found = headings(table, plan.model_copy(update={"other_columns": "ignore"}))
    headers = {role: {str(x): y for x, y in by.items()} for role, by in found.items()}
    headers.pop(IGNORE, None)
    parts = [kind for kind in PERIOD_PARTS if kind in kinds]
    is_part = len(parts) == 1 and periods and parts[0] not in ("period", periods.unit)
    axis = "area" if "area" in kinds else "period" if parts else "stratum"
    return Spread(axis, headers, parts[0] if is_part else None)


def find_spread(
    table: Table,
    columns: Mapping[str, Column],
    named: Mapping[str, str],
    periods: PeriodColumns | None,
    request: Request,
) -> Spread | None:
    """Return the value columns of a wide table, or None if the table is long.

    `named` are the flags' columns or prefixes, and `periods` any columns that hold periods.
    """
    used = {*(periods.headers if periods else ()), *map(table.find, named.values())}
    values = [x for x in columns if x not in used and _holds_values(columns[x])]
    measured = any(table.find(named[role]) for role in MEASURES if role in named) or any(
        _is_measure(header, request) and not columns[header].is_empty for header in values
    )
    by_stratum = stratum_headers([x for x in values if not columns[x].is_empty])
    # A population by age or sex is better than its total, if the counts are divided so too.
    shared = not request.is_counts and bool(stratum_keys(by_stratum) & request.partner_strata)
    # Beside a column of periods, WEATHER1 and WEATHER2 are not two periods' counts.
    timed = periods and not periods.by_values_alone and periods.size(columns) > 1
    by_period = _period_headers(table, values, named, request.measure, bool(timed))
    dated_across = any(all(map(is_dated, labels)) for labels in by_period.values())
    # Counts need periods, so without a column of them they are in the headers that are not strata.
    periods_across = dated_across or (
        request.is_counts
        and (periods is None or periods.by_values_alone)
        and any(set(x.values()).isdisjoint(by_stratum) for x in by_period.values())
    )
    if by_stratum and not periods_across and (shared or not measured):
        return Spread("stratum", {request.measure: {x: x for x in by_stratum}})

    # Where each period has one row, nothing divides it, so Alder is a place and not an age.
    is_undivided = (
        periods and not by_stratum and periods.size(columns) == len(columns[periods.headers[0]])
    )
    others = ("period", "derived", *(() if is_undivided else ("stratum", "subject")))
    by_area = [x for x in values if x and role_of(x) not in others]
    if periods and by_period and not measured and _is_corner(columns, periods, by_period):
        return Spread("period", by_period)
    is_sum = is_undivided and "count" not in named and _is_total_of(columns, by_area, request)
    if periods and (is_sum or not measured) and "area" not in named and len(by_area) > 2:
        spread = Spread("period", by_period) if by_period else None
        if _areas_run_across(columns, periods, by_area, spread, request):
            return Spread("area", {request.measure: {x: x for x in by_area}})
    if not by_period:
        return None
    spread = Spread("period", by_period)
    if periods is None or periods.by_values_alone or periods.size(columns) == 1:
        year_only = periods and periods.unit == "year" and not measured
        unit = _unit_within_year(spread) if year_only else None
        return Spread("period", by_period, unit)
    if measured:
        return None
    if periods.unit == "year" and (unit := _unit_within_year(spread)):
        return Spread("period", by_period, unit)
    if periods.is_within_year(columns) and all(map(is_dated, spread.labels)):
        return Spread("period", by_period, "year")
    stems = {role_of(split_header(header)[0]) for header in spread.columns}
    dated = all(map(is_dated, spread.labels))
    return spread if "period" not in named and (dated or request.measure in stems) else None


def split_stratum(header: str) -> tuple[str, str]:
    """Split a header such as 'Males 0-4' into its sex and its age. Either may be empty."""
    words = re.split(r"[\s_:,]+|(?<=^[mfMF])(?=\d)", header)
    sexes = [word for word in words if sex_of(word)]
    rest = " ".join(word for word in words if word not in sexes) if sexes else header
    return "".join(sexes[:1]), rest


def stratum_keys(headers: list[str]) -> set[str]:
    parts = [split_stratum(header) for header in headers if not is_total(header)]
    return {key for part in parts for key, text in zip(("sex", "age"), part, strict=True) if text}


def _holds_values(column: Column) -> bool:
    return column.is_numeric or column.is_empty or column.share(lambda x: x[0] in "<≤") == 1


def _is_measure(header: str, request: Request) -> bool:
    wanted = MEASURES[:1] if request.is_counts else MEASURES[1:]
    return role_of(header) in wanted and not split_header(header)[1] and not is_total(header)


def _is_total_of(columns: Mapping[str, Column], headers: list[str], request: Request) -> bool:
    """Say whether a column that is headed as the count is only the sum of the others."""
    totals = [x for x in headers if _is_measure(x, request)]
    if len(totals) != 1 or len(headers) <= 3:
        return False
    values = {
        x: np.nan_to_num(plain_numbers(columns[x].levels, "."))[columns[x].codes] for x in headers
    }
    total = values.pop(totals[0])
    return bool(np.abs(total - sum(values.values())).sum() < thresholds.SUM_SLACK * total.sum())


def stratum_headers(headers: list[str]) -> list[str]:
    """Return the headers that name ages or sexes, with any total of them."""
    bands = {x: band for x in headers if (band := age_band(split_stratum(x)[1]))}
    # "Total patients" is a total of something else.
    totals = [
        x
        for x in headers
        if is_total(x)
        and (words_of(x)[0] != "total" or not words_of(x)[1:] or role_of(x) in MEASURES)
    ][:1]
    worded = any(stratum_key(header) == "age" for header in bands)
    # Bare numbers are more likely periods, unless they end as ages do.
    banded = any(last > first for first, last in bands.values()) and min(bands.values())[0] == 0
    if len(bands) > 1 and (worded or banded):
        return [*bands, *totals]
    sexes = [header for header in headers if sex_of(header)]
    return [*sexes, *totals] if len({sex_of(header) for header in sexes}) == 2 else []


def _period_headers(
    table: Table, headers: list[str], named: Mapping[str, str], default: str, timed: bool
) -> dict[str, dict[str, str]]:
    """Return the headers by period of each measure that has a column for each period."""
    stems: dict[str, dict[str, str]] = defaultdict(dict)
    for header in headers:
        stem, period = split_header(header)
        if period:
            stems[stem][period] = header
    stems = {stem: by_period for stem, by_period in stems.items() if len(by_period) > 1}
    wanted = {name.lower().strip("_-. "): role for role, name in named.items() if role in MEASURES}
    by_role = defaultdict(list)
    for stem in stems:
        role = wanted.get(stem) or role_of(stem)
        if stem in wanted or (role in MEASURES and role not in named):
            by_role[role].append(stem)
    if default != "count":
        by_role.pop("count", None)
    plain = [x for x in stems if x not in wanted and (role_of(x) in (None, "period", "subject"))]
    plain = [
        x
        for x in plain
        if not timed
        or all(map(is_dated, stems[x]))
        or _unit_within_year(Spread("period", {default: stems[x]}))
    ]
    if plain and default not in by_role and (default == "count" or not by_role):
        by_role[default] = [""] if "" in plain else plain
    for role, found in by_role.items():
        if len(found) > 1:
            raise table.fail(
                f"the {role} could be in the columns that begin {listing(found)}.",
                *(
                    {f"{role}_column": x}
                    for x in sorted(found, key=lambda x: any(map(sex_of, x.split())))
                ),
            )
    return {str(role): stems[found[0]] for role, found in by_role.items()}


def _is_corner(
    columns: Mapping[str, Column],
    periods: PeriodColumns,
    by_period: Mapping[str, Mapping[str, str]],
) -> bool:
    """Say whether a header such as 'Week ended' labels the dates to its right, not its column."""
    column, labels = columns[periods.headers[0]], Spread("period", by_period).labels
    undated = column.share(is_dated) < 0.5 and not periods.is_within_year(columns)
    return (
        undated
        and _period_score(labels) >= 2
        and _period_score(labels) > _period_score(list(column.levels)) - (not column.is_numeric)
    )


def _areas_run_across(
    columns: Mapping[str, Column],
    periods: PeriodColumns,
    headers: list[str],
    by_period: Spread | None,
    request: Request,
) -> bool:
    """Say whether each row is a period and each column an area.

    Codes can look like periods, and row numbers like either.
    """
    down = [columns[header] for header in periods.headers]
    others = {x: c for x, c in columns.items() if x not in (*headers, *periods.headers)}
    divisions = [
        c for x, c in others.items() if role_of(x) in ("stratum", "subject") and c.could_be_stratum
    ]
    # Times of day make rows differ, but not periods.
    times = [
        column.renamed(lambda text: str(readings(text) or readings(text, "mdy") or text))
        for column in down
    ]
    if distinct(*(column.codes for column in times + divisions)) < thresholds.NEARLY_ALL * len(
        down[0]
    ):
        return False
    # "Alder County" heads an area's counts, and "county" a column of areas.
    keys = [x for x in columns if role_of(x) == "area" and len(columns[x].levels) > 1]
    if any(x in others or is_bare(x, "area") or is_identifier(x) for x in keys):
        return False
    if not periods.by_values_alone and periods.size(columns) > 1:
        return True
    if any(
        len(c.levels) == len(c) and not c.is_numeric and not c.is_empty for c in others.values()
    ):
        return False
    across, rows = (
        request.known(headers) / len(headers),
        request.known(down[0].levels) / len(down[0]),
    )
    if max(across, rows) > 0.5 and abs(across - rows) > thresholds.CLEARLY_BETTER_KNOWN:
        return across > rows
    if by_period is None or len(by_period.labels) < len(headers) / 2:
        return by_period is None or _period_score(list(down[0].levels)) > _period_score(
            by_period.labels
        )
    stem = split_header(next(iter(by_period.columns)))[0]
    if role_of(stem) is not None:
        return False
    return _period_score(list(down[0].levels)) > _period_score(by_period.labels)


def _period_score(labels: list[str]) -> int:
    """Score from 0 to 3 how much labels look like periods: dates most, scattered codes least."""
    found = [readings(label) for label in labels]
    numbers = [x.get("number", x.get("numbered")) for x in found]
    if sum(map(is_dated, labels)) > thresholds.NEARLY_ALL * len(labels) and not all(
        map(str.isdecimal, labels)
    ):
        return 3
    steps = np.diff(sorted(number for number in numbers if number is not None))
    if not len(steps):
        return 2
    if (steps == np.median(steps)).mean() < thresholds.LARGE_MAJORITY or steps.sum() > 2 * len(
        steps
    ) * np.median(steps):
        return 0
    return 2 if all(map(is_dated, labels)) else 1


def _unit_within_year(spread: Spread) -> str | None:
    labels = spread.labels
    if all("month name" in readings(label) for label in labels):
        return "month"
    numbers = [readings(x).get("number", readings(x).get("numbered", 99)) for x in labels]
    stem = split_header(next(iter(spread.columns)))[0]
    if max(numbers) > 53:
        return None
    by_size = {4: "quarter", 12: "month", 52: "week", 53: "week"}
    return unit_of(stem) or _SHORT_UNITS.get(stem) or (None if stem else by_size.get(max(numbers)))

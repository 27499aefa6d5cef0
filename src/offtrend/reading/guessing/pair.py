"""Plan the counts and the denominators, each with the other as evidence."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from offtrend.reading import satscan
from offtrend.reading.columns import Column
from offtrend.reading.covariates import Wanted, set_aside
from offtrend.reading.files.stacks import read_table
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.area_columns import NoAreasError
from offtrend.reading.guessing.planner import make_plan
from offtrend.reading.guessing.request import Labels, Request
from offtrend.reading.guessing.spread import stratum_headers, stratum_keys
from offtrend.reading.guessing.vocabulary import role_of, stratum_key
from offtrend.reading.labels import is_dated
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.places.joining import Geography
from offtrend.reading.plan import Plan
from offtrend.reading.sources import Sources

_ONE_SERIES = "(one series)"


def plan_counts(
    sources: Sources,
    geography: Geography,
    options: ReadOptions,
    log: ReadingLog,
    may_be_one_series: bool = False,
) -> tuple[Plan, Table | None, Wanted]:
    """The counts' plan, the second table, whose labels are evidence for it, and any covariates."""
    request = Request(options, "count", geography.labels)
    if sources.is_case_file:
        table = satscan.read_fields(Path(sources.counts[0]), satscan.CASE_COLUMNS, options, log)
        table = satscan.with_case_times(table, options, log)
        request = replace(request, roles={role: role for role in satscan.CASE_COLUMNS})
    else:
        table = read_table(sources.counts, "counts", options, log)
    table, covariates = set_aside(table, options)
    second = None
    if sources.is_census:
        second = satscan.read_fields(
            Path(str(sources.denominator)), satscan.POPULATION_COLUMNS, options, log
        )
    elif sources.denominator is not None:
        second = read_table([sources.denominator], "denominator", options, log)
    request = request if second is None else _with_partner(request, second)
    try:
        plan = make_plan(table, request, log)
    except NoAreasError as error:
        if not may_be_one_series:
            raise
        header = error.header or _ONE_SERIES
        whole = {header: np.full(len(table), "series", dtype=object)} | table.columns
        request = replace(request, options=replace(options, area_column=header))
        plan = make_plan(replace(table, columns=whole), request, log)
    aside = {header: "covariate" for header in covariates.columns if header not in table.columns}
    return replace(plan, uses={**plan.uses, **aside}), second, covariates


def plan_denominator(
    table: Table,
    is_census: bool,
    counts: Plan,
    areas: list[str],
    options: ReadOptions,
    log: ReadingLog,
) -> Plan:
    request = Request(
        options,
        "population",
        partner=Labels(counts.table.name, (areas,)),
        partner_strata=frozenset(counts.strata),
        partner_headers=frozenset(header.casefold() for header in counts.table.columns),
    )
    if is_census:
        assert counts.calendar is not None
        table = satscan.with_census_times(table, all(map(is_dated, counts.calendar.moments)))
        request = replace(request, roles={role: role for role in satscan.POPULATION_COLUMNS})
    return make_plan(table, request, log)


def _with_partner(request: Request, table: Table) -> Request:
    across = stratum_headers(list(table.columns))
    labels = [
        list(Column.of(texts).levels)
        for header, texts in table.columns.items()
        if role_of(header) in ("area", None) and header not in across
    ]
    named = [
        *(request.options.strata or ()),
        *(x for x in table.columns if x.startswith("covariate")),
    ]
    strata = {stratum_key(x) for x in table.columns if role_of(x) == "stratum"}
    strata |= {stratum_key(name) for name in named if table.find(name)}
    strata |= stratum_keys(across)
    return replace(
        request,
        # A wide table has few columns of labels and many of numbers.
        partner=Labels(table.name, (*labels[:12], list(table.columns))),
        partner_strata=frozenset(strata),
        partner_headers=frozenset(header.casefold() for header in table.columns),
    )

"""Guess the plans of the table of counts and of any table of denominators, so that they join.

`guessing.planner` drafts the plan of one table. This module calls it for each, and gives it the
other table, the *partner*, as evidence: a column whose labels the partner has too is probably the
area, and a stratum that both tables have can be standardised by.
"""

from dataclasses import replace

from offtrend.reading.execution.entries import stratum_kind
from offtrend.reading.execution.mergers import final_codes
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import satscan, thresholds
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.lookup import read_lookup
from offtrend.reading.guessing.planner import draft_plan
from offtrend.reading.guessing.request import Labels, Request
from offtrend.reading.guessing.spread import stratum_headers, stratum_keys
from offtrend.reading.guessing.vocabulary import role_of, stratum_key
from offtrend.reading.labels import is_dated
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.places.joining import Geography
from offtrend.reading.plan.model import AREA, STRATA, Plan, TablePlan
from offtrend.reading.sources import Sources


def guess_the_rest(
    plan: Plan,
    tables: tuple[Table, Table | None],
    sources: Sources,
    geography: Geography,
    options: ReadOptions,
    log: ReadingLog,
    may_be_one_series: bool,
) -> None:
    """Fill in, in place, every entry of `plan` that the analyst has not stated.

    `tables` are those of the counts and of any denominators. The steps are these:

    1. Draft the counts' plan. The denominators have no plan yet, so the evidence from them is only
       their headers and labels as written.
    2. Read any --lookup of old and new area codes. The counts' areas show which of its columns hold
       the codes.
    3. Draft the denominators' plan, with the counts' areas and strata as evidence.
    4. If the counts are a list of cases, the denominators or the map may have areas that it lacks.
       Decide whether those had no cases (`add_others`) or lie outside the study. This comes last
       because it compares the numbers of areas on both sides.

    Afterwards `plan.guess_the_rest` is unset, so the plan can be saved and followed as it is.
    """
    table, denominators = tables
    if sources.is_case_file:
        satscan.state_cases(plan.counts, table, options, log)
    request = Request(
        options,
        "count",
        plan.counts.model_copy(deep=True),
        geography.labels,
        is_satscan=sources.is_case_file,
        may_be_one_series=may_be_one_series,
    )
    if denominators is not None and plan.denominator is not None:
        request = _with_partner(request, denominators, plan.denominator)
    counts = draft_plan(table, plan.counts, request, log)
    codes = list(counts.area.take(counts.kept).levels)
    plan.lookup = ((plan.lookup or {}) | read_lookup(codes, options, log)) or None
    lookup = final_codes(codes, plan.lookup or {}, ReadingLog())
    listed, n_areas_elsewhere = list({lookup.get(code, code) for code in codes}), 0
    # In a list of cases, an area with no row may simply have had none.
    is_list_of_all_cases = plan.counts.rows == "cases" and counts.absent_is_zero
    if denominators is not None and plan.denominator is not None:
        if sources.is_census:
            assert counts.calendar is not None
            dated = all(is_dated(label) for label in counts.calendar.shown.values())
            satscan.state_census(plan.denominator, denominators, dated)
        request = Request(
            options,
            "population",
            plan.denominator.model_copy(deep=True),
            partner=Labels(table.name, ([*codes, *listed],)),
            partner_strata=frozenset(counts.strata),
            is_satscan=sources.is_census,
        )
        other = draft_plan(denominators, plan.denominator, request, log)
        n_areas_elsewhere = len(other.area.take(other.kept).levels)
    elif is_list_of_all_cases and counts.measure is None:
        n_areas_elsewhere = len(listed) + len(geography.recoded(lookup).others(listed))
    if is_list_of_all_cases and n_areas_elsewhere and plan.counts.areas.add_others is None:
        is_satscan = sources.is_census if denominators is not None else sources.is_case_file
        plan.counts.areas.add_others = _covers_all_areas(
            counts, len(listed) / n_areas_elsewhere, is_satscan
        )
        why = f"the list has cases in {len(listed):,} of {n_areas_elsewhere:,} areas"
        counts.explain("areas", "add_others", why=why)
    plan.guess_the_rest = None


def _covers_all_areas(counts: Draft, share: float, is_satscan: bool) -> bool:
    """Say whether a list of cases covers all of another file's areas, even those with no case.

    `share` is the number of areas with cases over the number in that file. The list covers only a
    part if the analyst chose rows by area, or if the share is small. SaTScan counts every area, so
    for its files the share does not matter.
    """
    plan = counts.plan
    chosen = [*plan.keep, *(rule.column for rule in plan.leave_out if not rule.reason)]
    by_area = any(x in (AREA, *plan.headers("area")) or role_of(x) == "area" for x in chosen)
    return not by_area and (is_satscan or share >= thresholds.LEAST_SHARE_OF_AREAS)


def _with_partner(request: Request, table: Table, stated: TablePlan) -> Request:
    """Return the counts' request with the table of denominators added as evidence.

    The evidence is every set of labels that might be its areas, its headers included, and the kinds
    of strata that it has. `stated` is what the analyst has said of that table.
    """
    across = stratum_headers(list(table.columns))
    labels = [
        list(column.levels)
        for header, column in table.columns.items()
        if role_of(header) in ("area", None) and header not in across
    ]
    named = [
        *(request.options.strata or ()),
        *(x for x in table.columns if x.startswith("covariate")),
    ]
    strata = {stratum_key(x) for x in table.columns if role_of(x) == "stratum"}
    strata |= {stratum_key(name) for name in named if table.find(name)}
    strata |= {stratum_kind(x, stated.columns[x]) for x in stated.headers(*STRATA)}
    return replace(
        request,
        # A wide table has few columns of labels and many of numbers.
        partner=Labels(table.name, (*labels[: thresholds.FIRST_COLUMNS], list(table.columns))),
        partner_strata=frozenset(strata | stratum_keys(across)),
    )

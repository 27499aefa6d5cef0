"""Carry out a table's plan, step by step."""

import numpy as np

from offtrend.reading.execution import selection, strictness
from offtrend.reading.execution.areas import identify_areas, name_areas
from offtrend.reading.execution.coverage import cover_other_groups
from offtrend.reading.execution.entries import headings, lay_out, spread_kinds
from offtrend.reading.execution.limits import check_periods, check_size
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.periods import join_periods, read_calendar
from offtrend.reading.execution.reports import settle_reports
from offtrend.reading.execution.span import choose_span
from offtrend.reading.execution.values import read_values, refuse_faults
from offtrend.reading.files.tables import ORIGIN, TITLE, Table
from offtrend.reading.log import ReadingLog
from offtrend.reading.plan.model import PERIOD_PARTS, STRATA, TablePlan
from offtrend.reading.plan.patterns import fields_of

OWN_CONTROL = (
    "There is no denominator, so each area is its own control: its expected count is its own "
    "average. That assumes that the areas' populations changed in step. One that grew faster than "
    "the rest will seem to leave the trend, and risks cannot be compared between areas. If you "
    "have populations, give them with --denominator."
)
SUPERSEDED = "counts that a file which runs to a later period also gives"


def follow_plan(table: Table, plan: TablePlan, is_counts: bool, log: ReadingLog) -> LongTable:
    """Return the table's entries with their areas, periods and values, and which are kept."""
    long = LongTable(table, plan, lay_out(table, plan), is_counts, log)
    strictness.check_roles(long)
    long.note(describe_layout(table, plan))
    identify_areas(long)
    join_periods(long)
    strictness.check_categories(long)
    # An area that is left out still shows which periods the table covers, so its rules wait.
    _apply_rules(long, on_areas=False)
    if long.period is not None:
        read_calendar(long)
        choose_span(long, plan.rows == "running-totals")
    _apply_rules(long, on_areas=True)
    faults = read_values(long)
    strictness.check_labels(long)
    if is_counts and "count" in long.bounds and len(long.entries.of(*PERIOD_PARTS)) > 1:
        _leave_out_padding(long)
    if is_counts and long.absent_is_zero:
        cover_other_groups(long)
    if plan.overlaps == "later file":
        long.leave_out(selection.superseded(long), SUPERSEDED)
    if plan.repeats == "leave out":
        long.leave_out(selection.repeats(long), "exact repeats")
    if is_counts:
        check_size(long)
    if plan.rows != "cases" and (clash := strictness.clash(long)):
        raise long.fail(f"{clash} The plan has no stratum or rule that tells them apart.")
    refuse_faults(long, faults)
    name_areas(long)
    if is_counts and "reported" in long.entries.fields:
        settle_reports(long)
    if is_counts:
        check_periods(long)
    return long


def _leave_out_padding(long: LongTable) -> None:
    """Leave out the empty ends of a table that has a cell for every week or month of each year."""
    times = long.time[long.kept & ~np.isnan(long.least)]
    if spread_kinds(long.plan) & set(PERIOD_PARTS) and len(times):
        outside = (long.time < times.min()) | (long.time > times.max())
        long.leave_out(outside, "empty periods before the first count or after the last")


def _apply_rules(long: LongTable, on_areas: bool) -> None:
    def is_due(name: str) -> bool:
        return selection.is_on_areas(name, long.table) == on_areas

    rules = [rule for rule in long.plan.leave_out if is_due(rule.column)]
    # The balance should call a total a total, even where the analyst's choice drops it too.
    for rule in (rule for rule in rules if rule.reason and on_areas):
        selection.apply_rule(long, rule)
    for name in filter(is_due, long.plan.keep):
        selection.choose(long, name, long.plan.keep[name], keep=True, must_exist=True)
    for rule in rules:
        if rule.reason is None:
            selection.choose(long, rule.column, rule.values, keep=False, must_exist=False)
        elif not on_areas:
            selection.apply_rule(long, rule)


def column_uses(table: Table, plan: TablePlan) -> dict[str, str]:
    """Return the role of each column, in the words that `inspect` shows."""
    uses = {x: role for role, by in headings(table, plan).items() for x in by.values()}
    for name, role in plan.columns.items():
        kind = next(iter(fields_of(role)), role)
        kind = "period" if kind in PERIOD_PARTS else "stratum" if kind in STRATA else kind
        uses[str(table.origin if name == ORIGIN and table.origin else table.find(name))] = kind
    return uses


def describe_layout(table: Table, plan: TablePlan) -> str:
    """Say in a sentence which columns hold what."""

    def quoted(headers: list[str]) -> str:
        special = {"": "the first column", ORIGIN: "the file's name", TITLE: "the title"}
        special[str(table.origin)] = f"each {table.origin}'s name"
        shown = [special.get(header, f"'{header}'") for header in headers]
        return " and ".join(shown) if len(shown) < 4 else f"{shown[0]} … {shown[-1]}"

    uses = column_uses(table, plan)
    roles = ("area", "name", "period", "reported", "count", "expected", "population")
    by_role = {role: [x for x in uses if uses[x] == role] for role in roles}
    places = ", ".join(f"{role} in {quoted(x)}" for role, x in by_role.items() if x)
    if kinds := spread_kinds(plan):
        axis = "area" if "area" in kinds else "period" if kinds & {*PERIOD_PARTS} else "stratum"
        return f"a wide table with a column for each {axis}, and {places}."
    return f"{'a long table' if by_role['period'] else 'a table by area'}, with {places}."

"""Make the plan for one table, from the flags, the headers, the values and the other files."""

import numpy as np

from offtrend.errors import InputError, listing
from offtrend.reading.columns import Column, distinct
from offtrend.reading.execution.coverage import cover_other_groups
from offtrend.reading.execution.span import OUTSIDE, chosen_span
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing import areas, leftovers, marks, rows
from offtrend.reading.guessing.calendars import read_calendar
from offtrend.reading.guessing.divisions import settle_divisions
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.entries import lay_out
from offtrend.reading.guessing.layout import find_layout
from offtrend.reading.guessing.request import Request
from offtrend.reading.guessing.selection import AREA, PERIOD, Condition, read_conditions
from offtrend.reading.guessing.totals import leave_out_totals, warn_of_overlaps
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MAX_CELLS, NO_COLUMN, too_many_cells
from offtrend.reading.plan import Plan
from offtrend.reading.timeline import Moment, build_timeline

_LARGEST_GRID = 5 * MAX_CELLS
_OWN_CONTROL = (
    "There is no denominator, so each area is its own control: its expected count is its own "
    "average. That assumes that the areas' populations changed in step. One that grew faster than "
    "the rest will seem to leave the trend, and risks cannot be compared between areas. If you "
    "have populations, give them with --denominator."
)


def make_plan(table: Table, request: Request, log: ReadingLog) -> Plan:
    options = request.options
    conditions, on_shown = read_conditions(table, request)
    draft = _start(table, conditions, request, log)
    entries = draft.entries
    is_list = request.is_counts and (
        bool(request.roles) or options.rows == "cases" or "count" not in entries.measures
    )

    areas.leave_out_marked_totals(draft)
    span: frozenset[Moment] = frozenset()
    if entries.period is not None:
        _select(draft, [x for x in on_shown if x.column == PERIOD], entries.period)
        read_calendar(draft)
        span = _choose_span(draft)
    values = marks.read_values(draft)
    if request.is_counts and not is_list and options.rows is None:
        is_list = rows.are_ones_cases(draft)
    absent_is_zero = (options.absent or ("zero" if is_list else "missing")) == "zero"
    covered: frozenset[Moment] = frozenset()
    if request.is_counts and absent_is_zero and (covered := cover_other_groups(draft)):
        span = _choose_span(draft)
    identifiers = areas.identify(draft, is_list)
    by_area = [condition for condition in on_shown if condition.column == AREA]
    # Rows with no area must go first. Others wait, since a total still has to equal its parts.
    _select(draft, [x for x in by_area if "" in x.values], draft.area)
    if request.is_counts:
        _check_size(draft, chooses_areas=bool(by_area))
        doubtful = _leave_out_areas(draft, conditions, is_list)
        _select(draft, by_area, draft.area)
        warn_of_overlaps(draft, doubtful)
    else:
        areas.leave_out_unplaced(draft, is_list)
        settle_divisions(draft, conditions, is_list)
    marks.settle_marks(draft, values)

    running = rows.find_running_totals(draft) if request.is_counts and not is_list else None
    if request.is_counts:
        _check_periods(draft, span, covered, is_list)
        if draft.denominator is None and request.partner is None:
            found = [] if is_list else leftovers.possible_denominators(draft)
            log.warn(_OWN_CONTROL, *({"population_column": header} for header in found[:3]))
    leftovers.account_for_columns(draft, is_list)
    return Plan(
        table=table,
        entries=entries,
        uses={header: draft.uses[header] for header in table.columns},
        rows="running-totals" if running else "cases" if is_list else "counts",
        areas=identifiers,
        names=draft.names,
        calendar=draft.calendar,
        span=span,
        covered=covered,
        values={role: found.bounds for role, found in values.items()},
        strata=draft.strata,
        omissions=tuple(draft.omissions),
        running=running,
        absent_is_zero=absent_is_zero,
        headers=draft.layout.measures,
    )


def _start(table: Table, conditions: list[Condition], request: Request, log: ReadingLog) -> Draft:
    columns = {header: Column.of(texts) for header, texts in table.columns.items()}
    rejected = [condition.rejected(columns[condition.column], table) for condition in conditions]
    chosen = ~np.any(rejected, axis=0) if rejected else None
    if chosen is not None and not chosen.any():
        raise table.fail(f"no row is left without the {listing(x.reason for x in conditions)}.")
    evidence = columns if chosen is None else {x: c.take(chosen) for x, c in columns.items()}
    layout = find_layout(table, evidence, request, log)
    log.note(f"{table.name}: {layout.describe()}.")
    entries, strata = lay_out(table, columns, layout, request.options, log)
    draft = Draft(table, request, log, columns, layout, entries, layout.uses, strata)
    for condition, unwanted in zip(conditions, rejected, strict=True):
        draft.rejections.append(unwanted[entries.row])
        draft.dividers.append(draft.attribute(condition.column))
        if draft.leave_out(unwanted[entries.row], condition.reason):
            draft.note(f"left out the {condition.reason}.")
    return draft


def _select(draft: Draft, conditions: list[Condition], labels: Column) -> None:
    for condition in conditions:
        draft.rejections.append(rejected := condition.rejected(labels, draft.table))
        if draft.leave_out(rejected, condition.reason):
            draft.note(f"left out the {condition.reason}.")


def _choose_span(draft: Draft) -> frozenset[Moment]:
    calendar, period = draft.calendar, draft.entries.period
    assert calendar is not None and period is not None
    if not draft.request.is_counts:
        return frozenset(calendar.shown)
    span = chosen_span(calendar, draft.options)
    # A running total before the range is still needed, to find the first period's cases.
    if draft.options.rows != "running-totals" and not rows.headed_cumulative(draft):
        draft.leave_out(period.apply(lambda x: calendar.moments.get(x) not in span), OUTSIDE)
    return span


def _leave_out_areas(draft: Draft, conditions: list[Condition], is_list: bool) -> list[str]:
    """Returns the areas that may be totals."""
    if is_list and not draft.request.roles:
        draft.note("each row is a case, or a few, so the rows of an area and period are added up.")
        rows.leave_out_repeated_cases(draft)
        if (
            (header := draft.layout.measures.get("count"))
            and draft.options.count_column is None
            and (draft.least[draft.kept] != 1).any()
        ):
            draft.warn(
                f"'{header}' is taken as each row's number of cases.", {"count_column": NO_COLUMN}
            )
    unplaced = draft.kept.copy()
    areas.leave_out_unplaced(draft, is_list)
    unplaced &= ~draft.kept
    settle_divisions(draft, conditions, is_list)
    if strata := [header for header, use in draft.uses.items() if use == "stratum"]:
        draft.note(f"strata in {listing(f'{header!r}' for header in strata)}.")
    return leave_out_totals(draft, is_list, unplaced)


def _check_size(draft: Draft, chooses_areas: bool) -> None:
    """Refuse a table that is too large, before any step lays it out as areas by periods."""
    calendar, every = draft.calendar, draft.options.every
    assert calendar is not None
    moments = sorted(calendar.shown)
    used = [moments[time] for time in np.unique(draft.time[draft.kept])]
    grouped = every and calendar.can_group(every)
    n_periods = len({calendar.holding(x, str(every)) for x in used} if grouped else used)
    n_areas = distinct(draft.area.codes[draft.kept])
    if n_areas * n_periods > MAX_CELLS and not chooses_areas:
        longer = [remedy for remedy in rows.groupings(draft) if remedy["every"] != every]
        raise draft.fail(too_many_cells(n_areas, n_periods), *longer)
    # Totals are sought before areas are chosen or periods grouped, in a grid that may be larger.
    if n_areas * len(used) > _LARGEST_GRID:
        raise draft.fail(
            f"{n_areas:,} areas by {len(used):,} periods, before any are chosen or grouped, is "
            f"more than the limit of {_LARGEST_GRID:,} cells. Add the rows up by period first."
        )


def _check_periods(
    draft: Draft, span: frozenset[Moment], covered: frozenset[Moment], is_list: bool
) -> None:
    """Refuse periods that cannot be laid out evenly, while there is still evidence to advise on."""
    calendar, every = draft.calendar, draft.options.every
    assert calendar is not None and draft.entries.period is not None
    if is_list and not draft.request.roles:
        rows.ask_for_period(draft)
    if every and not calendar.can_group(every):
        example = next(iter(calendar.shown.values()))
        raise draft.fail(
            f"periods such as {example} cannot be grouped into {every}s.", *rows.groupings(draft)
        )
    labels = [
        x for x in draft.entries.period.take(draft.kept).levels if calendar.moments[x] in span
    ]
    covered &= span
    labels += [label for label, moment in calendar.moments.items() if moment in covered]
    grouped = calendar.grouped(every) if every else calendar
    try:
        build_timeline(grouped, (grouped.moments[label] for label in labels))
    except InputError as error:
        moments = sorted({calendar.moments[label] for label in labels})
        gaps = np.diff([calendar.in_years(moment) for moment in moments])
        remedies = [remedy for remedy in rows.groupings(draft) if remedy["every"] != every]
        if gaps.max() > gaps.sum() / 3:
            main = max(moments[: gaps.argmax() + 1], moments[gaps.argmax() + 1 :], key=len)
            ends = f"{calendar.shown[main[0]]}..{calendar.shown[main[-1]]}"
            remedies = [{"periods": ends}] * (len(main) > 2)
        raise draft.fail(f"{error} Leave out a stray period, or group them.", *remedies) from None

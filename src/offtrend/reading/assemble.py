"""Read counts, denominators and geography, and join them into a Panel."""

from collections import defaultdict
from dataclasses import dataclass, replace

import pandas as pd

from offtrend.core import advice
from offtrend.core.panel import MIN_AREAS, Panel
from offtrend.errors import InputError
from offtrend.reading.covariates import describe_covariates, read_covariates
from offtrend.reading.cycles import cycles_of
from offtrend.reading.execution.cells import to_cells
from offtrend.reading.execution.denominators import (
    join_denominators,
    match_areas,
    read_denominators,
)
from offtrend.reading.execution.mergers import merge_areas
from offtrend.reading.execution.records import read_counts
from offtrend.reading.guessing.pair import plan_counts, plan_denominator
from offtrend.reading.guessing.vocabulary import role_of
from offtrend.reading.log import ReadingLog
from offtrend.reading.lookup import read_lookup
from offtrend.reading.options import MAX_CELLS, NO_COLUMN, ReadOptions, too_many_cells
from offtrend.reading.places.joining import Geography
from offtrend.reading.places.likeness import check_likeness
from offtrend.reading.plan import Plan
from offtrend.reading.plausibility import check_plausibility
from offtrend.reading.sources import Sources
from offtrend.reading.timeline import Timeline


@dataclass(frozen=True)
class Reading:
    """`columns` says what became of each column, by table."""

    panel: Panel
    log: ReadingLog
    columns: dict[str, dict[str, str]]
    timeline: Timeline


def read_panel(
    sources: Sources,
    options: ReadOptions | None = None,
    log: ReadingLog | None = None,
    to_monitor: bool = False,
) -> Reading:
    """A `log` that is passed in still holds what was understood if the input is refused.

    A table `to_monitor` may be of one area, and no period's expected counts depend on later ones.
    """
    options = options or ReadOptions()
    with advice.added_to(options.given):
        return _read(sources, options, log or ReadingLog(), to_monitor)


def _read(sources: Sources, options: ReadOptions, log: ReadingLog, to_monitor: bool) -> Reading:
    if sources.is_census and options.population_column == NO_COLUMN:
        # It is found unasked beside the cases, so there is no other way to leave it out.
        sources = replace(sources, denominator=None)
        log.note("The population file is not used.")
    geography = Geography.open(sources.map, sources.neighbours, options, log)
    plan, second, wanted = plan_counts(sources, geography, options, log, to_monitor)
    records, timeline = read_counts(plan, options.every, log)

    codes = list(pd.unique(records["area"]))
    lookup = read_lookup(codes, options, log)
    lookup |= geography.shared_locations(log)
    geography = geography.recoded(lookup)
    origins = defaultdict(set)
    for code in codes:
        origins[lookup.get(code, code)].add(code)
    records, absorbing = merge_areas(records, lookup, plan, log)
    listed, plans = list(origins), [plan]

    header = plan.headers.get(str(plan.denominator), "")
    # A list of cases has no row for an area with none, unless the user chose among the areas.
    complete = plan.rows == "cases" and plan.absent_is_zero
    if second is not None:
        is_census = sources.is_census
        plans.append(plan_denominator(second, is_census, plan, [*codes, *listed], options, log))
        header = plans[1].headers.get(str(plans[1].denominator), "")
        given = read_denominators(plans[1])
        add_others = complete and _covers(plan, listed, given["area"].nunique(), is_census, options)
        given = match_areas(given, plans[1], origins, lookup, absorbing, add_others, log)
        listed += sorted(set(given["area"]) - set(listed))
        records = join_denominators(
            records, given, plans[1], timeline, plan.absent_is_zero, is_census, options, log
        )
    elif complete and plan.denominator is None:
        others = geography.others(listed)
        if _covers(plan, listed, len(listed) + len(others), sources.is_case_file, options):
            listed += others
    if len(listed) * len(timeline.labels) > MAX_CELLS:
        raise plan.table.fail(too_many_cells(len(listed), len(timeline.labels)))

    placed = geography.join(listed, options, log)
    areas = list(placed.neighbours.areas)
    # An area that a lookup made keeps its own name if it had one, or else takes a part's.
    names = {lookup.get(code, code): name for code, name in plan.names.items()}
    names = (names | dict(plan.names)) or dict(placed.names)
    labels = tuple("" if names.get(area) == area else names.get(area, "") for area in areas)
    row_of = {
        code: row for row, area in enumerate(areas) for code in (area, *origins.get(area, ()))
    }
    covariates = read_covariates(wanted, plan, timeline, row_of, options, log)
    try:
        cells = to_cells(
            records, areas, origins, timeline, plan.absent_is_zero, options, log, to_monitor
        )
        check_plausibility(cells, plan, header, options.every, log)
        describe_covariates(covariates, cells.counts, log)
        panel = Panel(
            timeline.labels,
            cells.counts,
            cells.expected,
            placed.neighbours,
            placed.shapes,
            cells.bounds,
            labels if any(labels) else None,
            points=placed.points,
            own_control=cells.measure is None,
            covariates=covariates,
            cycles=cycles_of(timeline),
            least_areas=1 if to_monitor else MIN_AREAS,
        )
    except InputError as error:
        raise plan.table.fail(str(error)) from None
    if geography.graph and placed.by_position:
        check_likeness(panel, geography.graph.name, log)
    return Reading(panel, log, {each.table.name: dict(each.uses) for each in plans}, timeline)


def _covers(
    plan: Plan, listed: list[str], total: int, is_satscan: bool, options: ReadOptions
) -> bool:
    """Whether the cases were sought in all of another file's areas, and not in a part of them."""
    chosen = [text.partition("=")[0].rstrip("!") for text in options.where or ()]
    by_area = any(role_of(name) == "area" or plan.uses.get(name) == "area" for name in chosen)
    return not by_area and (is_satscan or len(listed) >= total / 4)

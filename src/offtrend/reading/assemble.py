"""Read counts, denominators and geography, and join them into a Panel."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from offtrend import advice
from offtrend.errors import InputError
from offtrend.panel import Panel
from offtrend.reading import satscan
from offtrend.reading.cells import to_cells
from offtrend.reading.denominators import join_denominators, match_areas, read_denominators
from offtrend.reading.files.stacks import Source, read_table
from offtrend.reading.files.tables import Table
from offtrend.reading.labels import is_dated
from offtrend.reading.log import ReadingLog
from offtrend.reading.lookup import read_lookup
from offtrend.reading.options import MAX_CELLS, ReadOptions
from offtrend.reading.places.joining import Geography
from offtrend.reading.plan import Plan
from offtrend.reading.planning.partners import as_partner
from offtrend.reading.planning.planner import make_plan
from offtrend.reading.planning.request import Labels, Request
from offtrend.reading.plausibility import check_plausibility
from offtrend.reading.records import merge_areas, read_counts
from offtrend.reading.vocabulary import role_of


@dataclass(frozen=True)
class Sources:
    counts: Sequence[Source]
    map: Source | None = None
    neighbours: Source | None = None
    denominator: Source | None = None

    def with_companions(self) -> Self:
        """With the population and coordinates files that lie beside a SaTScan case file."""
        cases = self.counts[0]
        if (
            isinstance(cases, Path)
            and cases.is_dir()
            and len(found := list(cases.glob("*.cas"))) == 1
        ):
            cases = found[0]
        if len(self.counts) > 1 or not isinstance(cases, Path) or not _has_suffix(cases, ".cas"):
            return self
        has_geography = self.map is not None or self.neighbours is not None
        return replace(
            self,
            counts=[cases],
            map=self.map if has_geography else satscan.sibling(cases, ".geo"),
            denominator=satscan.sibling(cases, ".pop")
            if self.denominator is None
            else self.denominator,
        )


@dataclass(frozen=True)
class Reading:
    """`columns` says what became of each column, by table."""

    panel: Panel
    log: ReadingLog
    columns: dict[str, dict[str, str]]


def read_panel(
    sources: Sources, options: ReadOptions | None = None, log: ReadingLog | None = None
) -> Reading:
    """A `log` that is passed in still holds what was understood if the input is refused."""
    options = options or ReadOptions()
    with advice.added_to(options.given):
        return _read(sources, options, log or ReadingLog())


def _read(sources: Sources, options: ReadOptions, log: ReadingLog) -> Reading:
    geography = Geography.open(sources.map, sources.neighbours, options, log)
    plan, second = _plan_counts(sources, geography, options, log)
    records, timeline = read_counts(plan, options.every, log)

    codes = list(pd.unique(records["area"]))
    lookup = read_lookup(codes, options, log)
    lookup |= geography.shared_locations(log)
    geography = geography.recoded(lookup)
    origins = defaultdict(set)
    for code in codes:
        origins[lookup.get(code, code)].add(code)
    concurrent = _concurrent(records, lookup)
    records = merge_areas(records, lookup, log)
    listed, plans = list(origins), [plan]

    header = plan.headers.get(str(plan.denominator), "")
    # A list of cases has no row for an area with none, unless the user chose among the areas.
    complete = plan.rows == "cases" and plan.absent_is_zero
    if second is not None:
        is_census = _has_suffix(sources.denominator, ".pop")
        plans.append(_plan_denominator(second, is_census, plan, [*codes, *listed], options, log))
        header = plans[1].headers.get(str(plans[1].denominator), "")
        given = read_denominators(plans[1])
        add_others = complete and _covers(plan, listed, given["area"].nunique(), is_census, options)
        given = match_areas(given, plans[1], origins, lookup, concurrent, add_others, log)
        listed += sorted(set(given["area"]) - set(listed))
        records = join_denominators(
            records, given, plans[1], timeline, plan.absent_is_zero, is_census, options, log
        )
    elif complete and plan.denominator is None:
        others = geography.others(listed)
        if _covers(plan, listed, len(listed) + len(others), _is_case_file(sources), options):
            listed += others
    if len(listed) * len(timeline.labels) > MAX_CELLS:
        raise plan.table.fail(
            f"{len(listed):,} areas by {len(timeline.labels):,} periods is more than the limit of "
            f"{MAX_CELLS:,} cells. Use longer periods, with --every, or larger areas."
        )

    placed = geography.join(listed, options, log)
    areas = list(placed.neighbours.areas)
    names = {lookup.get(code, code): name for code, name in plan.names.items()}
    names = names | {x: name for x, name in plan.names.items() if x in origins} or placed.names
    labels = tuple("" if names.get(area) == area else names.get(area, "") for area in areas)
    try:
        cells = to_cells(records, areas, origins, timeline, plan.absent_is_zero, options, log)
        check_plausibility(cells, plan, header, placed.mapped, options.every, log)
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
        )
    except InputError as error:
        raise plan.table.fail(str(error)) from None
    return Reading(panel, log, {each.table.name: dict(each.uses) for each in plans})


def _plan_counts(
    sources: Sources, geography: Geography, options: ReadOptions, log: ReadingLog
) -> tuple[Plan, Table | None]:
    """The counts' plan, and the second table, whose labels are evidence for it."""
    request = Request(options, "count", geography.labels)
    if _is_case_file(sources):
        table = satscan.read_fields(Path(sources.counts[0]), satscan.CASE_COLUMNS, options, log)
        table = satscan.with_case_times(table, options, log)
        request = replace(request, roles={role: role for role in satscan.CASE_COLUMNS})
    else:
        table = read_table(sources.counts, "counts", options, log)
    second = None
    if _has_suffix(sources.denominator, ".pop"):
        second = satscan.read_fields(
            Path(str(sources.denominator)), satscan.POPULATION_COLUMNS, options, log
        )
    elif sources.denominator is not None:
        second = read_table([sources.denominator], "denominator", options, log)
    return make_plan(table, request if second is None else as_partner(request, second), log), second


def _plan_denominator(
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


def _concurrent(records: pd.DataFrame, lookup: dict[str, str]) -> set[str]:
    """The new codes of which several parts have counts in one period."""
    joined = records[records["area"].isin([*lookup, *lookup.values()]) & (records["most"] > 0)]
    parts = joined.groupby([joined["area"].map(lambda x: lookup.get(x, x)), "position"])["area"]
    return {area for (area, _), number in parts.nunique().items() if number > 1}


def _covers(
    plan: Plan, listed: list[str], total: int, is_satscan: bool, options: ReadOptions
) -> bool:
    """Whether the cases were sought in all of another file's areas, and not in a part of them."""
    chosen = [text.partition("=")[0].rstrip("!") for text in options.where or ()]
    by_area = any(
        name == "area" or "area" in plan.uses.get(name, "") or role_of(name) == "area"
        for name in chosen
    )
    return not by_area and (is_satscan or len(listed) >= total / 4)


def _is_case_file(sources: Sources) -> bool:
    return len(sources.counts) == 1 and _has_suffix(sources.counts[0], ".cas")


def _has_suffix(source: Source | None, suffix: str) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == suffix

"""Read counts, denominators and geography, and join them into a Panel."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from offtrend.errors import InputError, listing
from offtrend.panel import Panel
from offtrend.reading import cells, identifiers, satscan
from offtrend.reading.denominators import denominators_by_cell, measure_of
from offtrend.reading.geography import Geography, Source
from offtrend.reading.layout import Layout, understand
from offtrend.reading.options import MAX_CELLS, Account, ReadOptions
from offtrend.reading.periods import Timeline, build_timeline
from offtrend.reading.records import read_records, without_repeats
from offtrend.reading.tables import read_table
from offtrend.reading.totals import find_totals


def with_companions(sources: dict[str, Source | None]) -> dict[str, Source | None]:
    """Add the population and coordinates files that lie beside a SaTScan case file."""
    sources = dict(sources)
    counts = sources["counts"]
    if (
        isinstance(counts, Path)
        and counts.is_dir()
        and len(found := list(counts.glob("*.cas"))) == 1
    ):
        counts = sources["counts"] = found[0]
    if isinstance(counts, Path) and _has_suffix(counts, ".cas"):
        if sources["denominator"] is None:
            sources["denominator"] = satscan.sibling(counts, ".pop")
        if sources["map"] is None and sources["neighbours"] is None:
            sources["map"] = satscan.sibling(counts, ".geo")
    return sources


def read_panel(
    counts: Source,
    map: Source | None = None,
    neighbours: Source | None = None,
    denominator: Source | None = None,
    options: ReadOptions | None = None,
) -> tuple[Panel, Account]:
    options, account = options or ReadOptions(), Account()
    geography = Geography.open(map, neighbours, options, account)
    layout = _count_layout(counts, denominator is not None, geography, options, account)
    table, strata = layout.table, list(layout.strata)
    second = None
    if denominator is not None:
        second = read_denominator_layout(denominator, set(layout.rows["area"]), options, account)

    records = read_records(layout, options, account)
    timeline = _timeline(layout, records, options)
    restored, mapped = geography.recognise(list(pd.unique(records["area"])), account)
    if second is not None:
        pairs = identifiers.match(
            set(records["area"]) - restored.keys() - mapped, second.rows["area"]
        )
        restored |= identifiers.restore_zeros(pairs, second.table.name, account)
    records["area"] = records["area"].map(lambda area: restored.get(area, area))
    records["position"] = records["period"].map(timeline.position)
    is_case_list = _has_suffix(counts, ".cas")
    if not is_case_list:
        records = without_repeats(records, ["area", "position", *strata], layout, account)
    records = records[~records["area"].isin(find_totals(records, mapped, account))]
    listed = list(pd.unique(records["area"]))
    identifiers.warn_of_lookalikes(listed, account)
    names = dict(zip(records["area"], records["name"], strict=True)) if "name" in records else {}

    absent_is_zero = (options.absent or ("zero" if is_case_list else "missing")) == "zero"
    if second is not None:
        is_census = _has_suffix(denominator, ".pop")
        if is_case_list and is_census:
            # A case file has no row for an area with no cases.
            known = set(identifiers.match(listed, second.rows["area"]).values())
            listed += sorted(set(second.rows["area"]) - known)
        by_cell = denominators_by_cell(
            second, listed, timeline, strata, is_census, options, account
        )
        records = cells.attach_denominators(
            records, by_cell, strata, absent_is_zero, second.table.name
        )

    if not listed:
        raise table.fail("every row is a total. Give counts by area.")
    graph, shapes, map_names = geography.join(listed, account)
    names = names or map_names
    labels = tuple("" if names.get(area) == area else names.get(area, "") for area in graph.areas)
    try:
        observed, expected, bounds = cells.to_arrays(
            records, list(graph.areas), timeline, strata, absent_is_zero, account
        )
        panel = Panel(
            timeline.labels,
            observed,
            expected,
            graph,
            shapes,
            bounds,
            labels if any(labels) else None,
        )
    except InputError as error:
        raise table.fail(str(error)) from None
    return panel, account


def read_denominator_layout(
    source: Source, areas: set[str], options: ReadOptions, account: Account
) -> Layout:
    if isinstance(source, Path) and _has_suffix(source, ".pop"):
        layout = satscan.read_population(source, options, account)
    else:
        table = read_table(source, "denominator", replace(options, sheet=None), account)
        # Whole numbers or not, a bare column is safest as a population: it is then rescaled.
        layout = understand(
            table, options, "population", lambda ids: len(identifiers.match(areas, ids))
        )
    account.notes.append(f"{layout.table.name}: {layout.description}.")
    _check_named_denominator(layout, options)
    return layout


def _count_layout(
    source: Source, has_second: bool, geography: Geography, options: ReadOptions, account: Account
) -> Layout:
    if isinstance(source, Path) and _has_suffix(source, ".cas"):
        layout = satscan.read_cases(source, options, account)
    else:
        layout = understand(
            read_table(source, "counts", options, account), options, "count", geography.matches
        )
    table = layout.table
    headers = listing(f"'{header}'" for header in table.cells)
    for role in ("count", "period"):
        if role not in layout.rows:
            raise table.fail(
                f"none of the columns {headers} looks like the {role}. "
                f"Name it with --{role}-column."
            )
    account.notes.append(f"{table.name}: {layout.description}.")
    if has_second:
        if measure_of(layout):
            account.notes.append(
                f"The second file's denominator is used, and not that of {table.name}."
            )
        return replace(
            layout, rows=layout.rows.drop(columns=["expected", "population"], errors="ignore")
        )
    _check_named_denominator(layout, options)
    if measure_of(layout) is None:
        raise table.fail(
            f"none of the columns {headers} looks like a denominator. Name one with "
            "--expected-column or --population-column, or give a second file with --denominator."
        )
    return layout


def _check_named_denominator(layout: Layout, options: ReadOptions) -> None:
    for role in ("expected", "population"):
        name = getattr(options, f"{role}_column")
        if name is not None and role not in layout.rows:
            layout.table.column(name, f"--{role}-column")


def _timeline(layout: Layout, records: pd.DataFrame, options: ReadOptions) -> Timeline:
    try:
        timeline = build_timeline(pd.unique(records["period"]), options.date_order)
    except InputError as error:
        raise layout.table.fail(str(error)) from None
    n_areas, n_periods = records["area"].nunique(), len(timeline.labels)
    if n_areas * n_periods > MAX_CELLS:
        raise layout.table.fail(
            f"{n_areas:,} areas by {n_periods:,} periods is more than the limit of {MAX_CELLS:,} "
            "cells. Use longer periods or larger areas."
        )
    return timeline


def _has_suffix(source: Source | None, suffix: str) -> bool:
    return isinstance(source, Path) and source.suffix.lower() == suffix

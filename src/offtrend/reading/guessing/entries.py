"""Lay a table out in long form, as its layout says."""

from collections.abc import Mapping

import numpy as np

from offtrend.errors import listing
from offtrend.reading.columns import Column
from offtrend.reading.files.tables import Table
from offtrend.reading.guessing.layout import Layout
from offtrend.reading.guessing.seasons import join_periods
from offtrend.reading.guessing.spread import split_stratum
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import MAX_CELLS, ReadOptions
from offtrend.reading.plan import Entries

_YES = ("y", "yes", "true", "t", "1", "x", "*")


def lay_out(
    table: Table,
    columns: Mapping[str, Column],
    layout: Layout,
    options: ReadOptions,
    log: ReadingLog,
) -> tuple[Entries, dict[str, Column]]:
    """The entries, and any strata that the headers held."""
    spread, row = layout.spread, np.arange(len(table))
    for header in [*layout.key, *layout.measures.values()]:
        if header in table.lacking:
            place = table.columns[str(table.origin)][table.lacking[header]][0]
            raise table.fail(f"{place} has no column '{header}', which the others have. Rename it.")
    measures, heading = {}, None
    if spread:
        labels = spread.labels
        if len(table) * len(labels) > MAX_CELLS:
            raise table.fail(f"this has more than the limit of {MAX_CELLS:,} cells. Aggregate it.")
        everywhere = np.zeros(len(table), dtype=bool)
        leading = spread.headers.get("count") or next(iter(spread.headers.values()))
        present = ~np.concatenate([table.lacking.get(leading[x], everywhere) for x in labels])
        row = np.tile(row, len(labels))[present]
        heading = Column.of(labels).take(np.repeat(np.arange(len(labels)), len(table))[present])
        for role, headers in spread.headers.items():
            if lacking := [label for label in labels if label not in headers]:
                raise table.fail(f"there is no {role} column for {listing(lacking)}. Add it.")
            texts = np.concatenate([table.columns[headers[label]] for label in labels])
            measures[role] = Column.of(texts[present])
    measures |= {role: columns[header].take(row) for role, header in layout.measures.items()}

    if "count" in layout.measures and not spread:
        measures["count"] = _with_suppression(measures["count"], columns, layout, log)
    parts: dict[str | None, Column] = {}
    for unit, header in layout.periods.parts.items() if layout.periods else ():
        names = layout.from_names.get(header)
        parts[unit] = (_from_names(columns[header], names) if names else columns[header]).take(row)
    strata = {}
    if spread and heading is not None and spread.axis == "period":
        parts[spread.unit] = heading
    elif spread and heading is not None and spread.axis == "stratum":
        strata = _strata_in(heading)
    period = join_periods(parts, options.year_start, table.name, log) if parts else None
    area = heading if not layout.key and heading else _area_labels(columns, layout).take(row)
    return Entries(row, area, period, measures), strata


def _with_suppression(
    counts: Column, columns: Mapping[str, Column], layout: Layout, log: ReadingLog
) -> Column:
    """Some tables write 0, or nothing, and say in another column that the count is suppressed."""
    for header in columns.keys() - layout.uses.keys():
        column, said = columns[header], "suppress" in header.lower()
        if len(column.levels) > 50:
            continue
        flagged = column.apply(
            lambda text: "suppress" in text.lower() and "not" not in text.lower()
        )
        flagged |= column.apply(lambda text: text.lower() in _YES) & said
        if flagged.any() and counts.isin(["0", "0.0", ""])[flagged].all():
            log.note(f"'{header}' says which counts are suppressed.")
            return Column.of(np.where(flagged, "suppressed", counts.texts))
    return counts


def _from_names(column: Column, periods: Mapping[str, str]) -> Column:
    return column.renamed(lambda name: periods.get(name, name))


def _strata_in(heading: Column) -> dict[str, Column]:
    sex = heading.renamed(lambda header: split_stratum(header)[0])
    age = heading.renamed(lambda header: split_stratum(header)[1])
    if any(all(split_stratum(header)) for header in heading.levels):
        return {"sex": sex, "age": age}
    return {"sex" if any(sex.levels) else "age": heading}


def _area_labels(columns: Mapping[str, Column], layout: Layout) -> Column:
    """The key's parts, or the name where the key is blank."""
    key = [columns[header] for header in layout.key]
    if layout.name:
        return Column.joined([*key, columns[layout.name]], lambda code, name: code or name)
    return Column.joined(key, lambda *parts: ", ".join(filter(None, parts)))

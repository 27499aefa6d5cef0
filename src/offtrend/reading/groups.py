"""The groups that `--by` analyses apart."""

from dataclasses import replace

import numpy as np

from offtrend.reading.columns import Column
from offtrend.reading.files.stacks import read_table
from offtrend.reading.guessing.selection import Condition, parse_conditions
from offtrend.reading.identifiers import natural_order
from offtrend.reading.log import ReadingLog
from offtrend.reading.options import ReadOptions
from offtrend.reading.sources import Sources

MAX_GROUPS = 500


def split_by(column: str, sources: Sources, options: ReadOptions) -> dict[str, ReadOptions]:
    """The options that choose each group's rows. Blanks are a group, so no case is lost."""
    table = read_table(sources.counts, "counts", options, ReadingLog())
    header, chosen, others = table.column(column, "--by"), np.ones(len(table), dtype=bool), []
    for text in options.where or ():
        if table.find(parse_conditions([text], table)[0].column) != header:
            others.append(text)
    for condition in parse_conditions(options.where or (), table):
        if (found := table.find(condition.column)) == header:
            chosen &= ~condition.rejected(Column.of(table.columns[found]), table)
    levels = sorted(Column.of(table.columns[header][chosen]).levels, key=natural_order)
    if len(levels) > MAX_GROUPS:
        raise table.fail(f"--by {header} makes {len(levels):,} groups. The limit is {MAX_GROUPS}.")
    groups: dict[str, ReadOptions] = {}
    # --where takes spellings such as Flu and FLU as one, so they must be one group.
    taken: set[str] = set()
    for level in levels:
        if level not in taken:
            taken |= Condition(header, (level,), True).named(levels)[0]
            groups[level or "(blank)"] = replace(options, where=[*others, f"{header}={level}"])
    return groups

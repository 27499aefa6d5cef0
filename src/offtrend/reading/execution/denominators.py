"""Join a second table's denominators to the counts, by area, period and stratum."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from offtrend.errors import listing
from offtrend.reading import identifiers
from offtrend.reading.execution.denominator_periods import by_period, census_values
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.execution.records import COUNT_COLUMNS, add_up, read_entries, strata_of
from offtrend.reading.execution.selection import leave_out
from offtrend.reading.execution.strata import align_strata
from offtrend.reading.options import MAX_CELLS
from offtrend.reading.timeline import Timeline


def match_areas(
    long: LongTable,
    sources: Mapping[str, set[str]],
    lookup: Mapping[str, str],
    absorbing: set[str],
    add_others: bool,
) -> pd.DataFrame:
    """Return the denominators under the counts' identifiers.

    `sources` has each area's codes before the lookup. `absorbing` are the areas that took in others
    and kept their code. With `add_others`, an area that only this table has is one with no cases.
    """
    denominators, log = read_entries(long)[long.kept], long.log
    table, codes = long.table, pd.unique(denominators["area"])
    new = dict(zip(codes, codes, strict=True)) | identifiers.recoded(codes, lookup)
    label, labels = denominators["area"].map(new), set(new.values())
    pairs = identifiers.match(sources, labels)
    if lacking := [area for area in sources if area not in pairs]:
        few = len(lacking) <= len(sources) - 3
        raise table.fail(
            f"there is no {long.measure} for the areas {listing(lacking)}. It has "
            f"{listing(sorted(labels - set(pairs.values())) or codes, 3)}. Add "
            "them, give a --lookup of codes, or leave them out.",
            *([leave_out("area", (x for area in lacking for x in sources[area]))] if few else []),
        )
    identifiers.note_loose_matches(pairs, table.name, log)
    extra = sorted(labels - set(pairs.values()), key=identifiers.natural_order)
    if extra and add_others:
        log.note(f"In {table.name} but with no row of cases, so counted as zero: {listing(extra)}.")
        pairs |= dict(zip(extra, extra, strict=True))
    elif extra:
        log.warn(f"In {table.name} but with no counts, so left out: {listing(extra)}.")
    area = label.map({theirs: ours for ours, theirs in pairs.items()})
    # Where a new code has a denominator, those of its old codes repeat it.
    own = (label == denominators["area"]) & denominators[str(long.measure)].notna()
    repeats = (
        ~own & own.groupby([label, denominators["time"]]).transform("any") & ~area.isin(absorbing)
    )
    matched = denominators.assign(area=area)[area.notna() & ~repeats]
    # Two spellings of an area that are analysed apart both take its denominator.
    twins = [(ours, pairs[ours]) for ours in pairs.keys() - set(pd.unique(area))]
    copies = [denominators[label == theirs].assign(area=ours) for ours, theirs in twins]
    return pd.concat([matched, *copies], ignore_index=True)


def join_denominators(
    counts: pd.DataFrame,
    denominators: pd.DataFrame,
    long: LongTable,
    timeline: Timeline,
    of_counts: LongTable,
    fill: str | None,
) -> pd.DataFrame:
    """Return the counts with each one's denominator. `fill` says how to fill periods with none."""
    measure, table, log = str(long.measure), long.table, long.log
    is_census, year_start = bool(long.plan.census), of_counts.plan.periods.year_start
    counts, denominators = align_strata(counts, denominators, table.name, log)
    series = ["area", *strata_of(denominators)]
    by_time = add_up(denominators, [*series, "time"], [measure])
    wide = by_time.pivot(index=series, columns="time", values=measure)
    if len(wide) * len(timeline.labels) > MAX_CELLS:
        raise table.fail(f"areas × periods × strata is more than the limit of {MAX_CELLS:,}.")
    if long.calendar is None or wide.shape[1] == 1:
        values = np.repeat(wide.to_numpy(), len(timeline.labels), axis=1)
    else:
        moments = [sorted(long.calendar.shown)[time] for time in wide.columns]
        known = census_values(wide, long, moments, log) if is_census else wide.to_numpy()
        fill = fill or ("linear" if is_census else None)
        values = by_period(known, moments, long, timeline, fill, year_start)
    periods = pd.DataFrame(values, index=wide.index).rename_axis(columns="position")
    by_cell = periods.stack().rename(measure).reset_index()

    keys = ["area", "position", *strata_of(counts)]
    joined = add_up(counts, keys, COUNT_COLUMNS).merge(
        add_up(by_cell, keys, [measure]), "outer", keys, indicator=True
    )
    absent = joined.pop("_merge") == "right_only"
    joined.loc[absent, COUNT_COLUMNS if of_counts.absent_is_zero else ["cases"]] = 0.0
    # A period in which an area has neither a row nor a denominator says nothing of it.
    return joined[~(absent & joined[measure].isna())]

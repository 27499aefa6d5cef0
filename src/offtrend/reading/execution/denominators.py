"""Join a second table's denominators to the counts, by area, period and stratum."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from offtrend.errors import listing
from offtrend.reading import identifiers
from offtrend.reading.execution.denominator_periods import by_period, census_values
from offtrend.reading.execution.records import COUNT_COLUMNS, add_up, read_entries, strata_of
from offtrend.reading.execution.strata import align_strata
from offtrend.reading.guessing.selection import AREA, leave_out
from offtrend.reading.log import ReadingLog
from offtrend.reading.lookup import recoded
from offtrend.reading.options import MAX_CELLS, ReadOptions
from offtrend.reading.plan import Plan
from offtrend.reading.timeline import Timeline


def read_denominators(plan: Plan) -> pd.DataFrame:
    records, kept = read_entries(plan)
    return records[kept] if "time" in records else records[kept].assign(time=0)


def match_areas(
    denominators: pd.DataFrame,
    plan: Plan,
    sources: Mapping[str, set[str]],
    lookup: Mapping[str, str],
    absorbing: set[str],
    add_others: bool,
    log: ReadingLog,
) -> pd.DataFrame:
    """The denominators under the counts' identifiers.

    `sources` has each area's codes before the lookup. `absorbing` are the areas that took in others
    and kept their code. With `add_others`, an area that only this table has is one with no cases.
    """
    table, codes = plan.table, pd.unique(denominators["area"])
    new = dict(zip(codes, codes, strict=True)) | recoded(codes, lookup)
    label, labels = denominators["area"].map(new), set(new.values())
    pairs = identifiers.match(sources, labels)
    if lacking := [area for area in sources if area not in pairs]:
        few = len(lacking) <= len(sources) - 3
        raise table.fail(
            f"there is no {plan.denominator} for the areas {listing(lacking)}. It has "
            f"{listing(sorted(labels - set(pairs.values())) or codes, 3)}. Add "
            "them, give a --lookup of codes, or leave them out.",
            *([leave_out(AREA, (x for area in lacking for x in sources[area]))] if few else []),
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
    own = (label == denominators["area"]) & denominators[str(plan.denominator)].notna()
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
    plan: Plan,
    timeline: Timeline,
    absent_is_zero: bool,
    is_census: bool,
    options: ReadOptions,
    log: ReadingLog,
) -> pd.DataFrame:
    measure, table = str(plan.denominator), plan.table
    counts, denominators = align_strata(counts, denominators, table.name, log)
    series = ["area", *strata_of(denominators)]
    by_time = add_up(denominators, [*series, "time"], [measure])
    wide = by_time.pivot(index=series, columns="time", values=measure)
    if len(wide) * len(timeline.labels) > MAX_CELLS:
        raise table.fail(f"areas × periods × strata is more than the limit of {MAX_CELLS:,}.")
    if plan.calendar is None or wide.shape[1] == 1:
        values = np.repeat(wide.to_numpy(), len(timeline.labels), axis=1)
    else:
        moments = [sorted(plan.calendar.shown)[time] for time in wide.columns]
        known = census_values(wide, plan, moments, log) if is_census else wide.to_numpy()
        fill = options.fill_denominator or ("linear" if is_census else None)
        values = by_period(known, moments, plan, timeline, fill, is_census, options, log)
    periods = pd.DataFrame(values, index=wide.index).rename_axis(columns="position")
    by_cell = periods.stack().rename(measure).reset_index()

    keys = ["area", "position", *strata_of(counts)]
    joined = add_up(counts, keys, COUNT_COLUMNS).merge(
        add_up(by_cell, keys, [measure]), "outer", keys, indicator=True
    )
    absent = joined.pop("_merge") == "right_only"
    joined.loc[absent, COUNT_COLUMNS if absent_is_zero else ["cases"]] = 0.0
    # A period in which an area has neither a row nor a denominator says nothing of it.
    return joined[~(absent & joined[measure].isna())]

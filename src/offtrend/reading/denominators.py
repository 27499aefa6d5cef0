"""Join a second table's denominators to the counts, by area, period and stratum."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np
import pandas as pd

from offtrend.advice import Remedy
from offtrend.arrays import Floats
from offtrend.errors import listing
from offtrend.reading import identifiers
from offtrend.reading.log import ReadingLog
from offtrend.reading.lookup import recoded
from offtrend.reading.options import MAX_CELLS, UNITS, ReadOptions
from offtrend.reading.plan import Plan
from offtrend.reading.planning.selection import AREA, leave_out
from offtrend.reading.records import COUNT_COLUMNS, add_up, read_entries, strata_of
from offtrend.reading.strata import align_strata
from offtrend.reading.timeline import Calendar, Moment, Timeline


def read_denominators(plan: Plan) -> pd.DataFrame:
    records, kept = read_entries(plan)
    return records[kept] if "time" in records else records[kept].assign(time=0)


def match_areas(
    denominators: pd.DataFrame,
    plan: Plan,
    sources: Mapping[str, set[str]],
    lookup: Mapping[str, str],
    concurrent: set[str],
    add_others: bool,
    log: ReadingLog,
) -> pd.DataFrame:
    """The denominators under the counts' identifiers.

    `sources` has each area's codes before the lookup, and `concurrent` the areas of which several
    have counts at once. With `add_others`, an area that only this table has is one with no cases.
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
    # Where an area was only recoded, the rows of its old code repeat those of the new.
    own = (label == denominators["area"]) & denominators[str(plan.denominator)].notna()
    repeats = (
        ~own & own.groupby([label, denominators["time"]]).transform("any") & ~area.isin(concurrent)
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
        known = _census(wide, plan, moments, log) if is_census else wide.to_numpy()
        fill = options.fill_denominator or ("linear" if is_census else None)
        values = _by_period(known, moments, plan, timeline, fill, is_census, options, log)
    by_period = pd.DataFrame(values, index=wide.index).rename_axis(columns="position")
    by_cell = by_period.stack().rename(measure).reset_index()

    keys = ["area", "position", *strata_of(counts)]
    joined = add_up(counts, keys, COUNT_COLUMNS).merge(
        add_up(by_cell, keys, [measure]), "outer", keys, indicator=True
    )
    absent = joined.pop("_merge") == "right_only"
    joined.loc[absent, COUNT_COLUMNS if absent_is_zero else ["cases"]] = 0.0
    # A period in which an area has neither a row nor a denominator says nothing of it.
    return joined[~(absent & joined[measure].isna())]


def fill_gaps(known: Floats, at: Floats, wanted: Floats, how: str) -> Floats:
    """Each row's values at the wanted times, from those that it has: nearest, or linear."""
    filled = np.full((len(known), len(wanted)), np.nan)
    patterns, pattern = np.unique(~np.isnan(known), axis=0, return_inverse=True)
    for number, has in enumerate(patterns):
        if has.any():
            rows, times = pattern.ravel() == number, at[has]
            place = np.interp(wanted, times, np.arange(len(times)))
            place = np.ceil(place - 0.5) if how == "nearest" else place
            below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
            values = known[rows][:, has]
            filled[rows] = values[:, below] + (place - below) * (
                values[:, above] - values[:, below]
            )
    return filled


def _census(wide: pd.DataFrame, plan: Plan, moments: list[Moment], log: ReadingLog) -> Floats:
    """A stratum with no row is empty, but an area with no row at all was not counted."""
    assert plan.calendar is not None
    counted = wide.notna().groupby(level="area").transform("any")
    for which, meaning in (
        (~counted, "interpolated from its other censuses"),
        (counted & wide.isna(), "taken as zero"),
    ):
        rows, columns = np.nonzero(which.to_numpy())
        areas = wide.index.get_level_values("area")[rows]
        places = dict.fromkeys(
            f"{x} in {plan.calendar.shown[moments[at]]}"
            for x, at in zip(areas, columns, strict=True)
        )
        if places:
            log.warn(
                f"{plan.table.name}: rows are lacking for {listing(places, 4)}, and the population "
                f"there is {meaning}. Write out every census, with 0 where nobody lived."
            )
    return wide.mask(counted & wide.isna(), 0.0).to_numpy()


def _by_period(
    known: Floats,
    moments: list[Moment],
    plan: Plan,
    timeline: Timeline,
    fill: str | None,
    is_census: bool,
    options: ReadOptions,
    log: ReadingLog,
) -> Floats:
    calendar, ours = plan.calendar, timeline.calendar
    assert calendar is not None
    values = np.full((len(known), len(timeline.labels)), np.nan)
    serving = (
        [[] for _ in timeline.labels]
        if is_census
        else _serving(moments, calendar, timeline, options)
    )
    for position, columns in enumerate(serving):
        if columns:
            combine = np.sum if plan.denominator == "expected" else np.mean
            values[:, position] = combine(known[:, columns], axis=1)
    lacking = [
        x
        for x, columns in zip(timeline.labels, serving, strict=True)
        if not columns and x not in timeline.gaps
    ]
    if fill is None and lacking:
        raise plan.table.fail(
            f"there is no denominator for period {listing(lacking, 4)}. It runs from "
            f"{calendar.shown[moments[0]]} to {calendar.shown[moments[-1]]}.",
            *_remedies(timeline, serving, calendar, moments),
        )
    if fill is not None:
        at = np.array([calendar.in_years(moment) for moment in moments])
        wanted = np.array([ours.in_years(moment) for moment in timeline.moments])
        values = np.where(np.isnan(values), fill_gaps(known, at, wanted, fill), values)
        how = "interpolated" if fill == "linear" else "that of the nearest period"
        if is_census:
            log.note(f"The population is {how} between censuses. A year's census is at 1 July.")
        elif lacking:
            log.note(f"The {plan.denominator} for {listing(lacking, 4)} is {how}.")
    return values


def _serving(
    moments: list[Moment], theirs: Calendar, timeline: Timeline, options: ReadOptions
) -> list[list[int]]:
    """For each period, the denominator's that it lies in, or that lie in it."""
    ours = timeline.calendar
    unit = max(ours.unit, theirs.unit, key=UNITS.index)
    theirs_in: dict[Moment, list[int]] = {}
    for at, moment in enumerate(moments):
        theirs_in.setdefault(theirs.holding(moment, unit), []).append(at)
    exact = {moment: [at] for at, moment in enumerate(moments)} if ours.unit == theirs.unit else {}

    def serving(moment: Moment) -> list[int]:
        if theirs.kind == "span" and ours.kind != "quarter" and isinstance(moment, date):
            start = int(options.year_start) if (options.year_start or "").isdecimal() else None
            early = (
                moment.isocalendar()[1] < (start or 27)
                if ours.kind == "week"
                else moment.month < (start or 4)
            )
            return theirs_in.get(ours.holding(moment, "year") - early, [])  # type: ignore[operator]
        # A week that is known by its first day may belong to the next year, or the last.
        shifts = (0, 3, -3) if ours.kind == "date" and ours.unit == "week" else (0,)
        days = [moment + timedelta(x) for x in shifts] if isinstance(moment, date) else [moment]
        keys = [ours.holding(day, unit) for day in days]
        if unit == "week" and isinstance(moment, date):
            keys.append(theirs.holding(moment + timedelta(3 * (theirs.kind != "week")), unit))
        return exact.get(moment) or next((theirs_in[key] for key in keys if key in theirs_in), [])

    return [serving(moment) for moment in timeline.moments]


def _remedies(
    timeline: Timeline, serving: list[list[int]], theirs: Calendar, moments: list[Moment]
) -> list[Remedy]:
    """A lag of a year or two is best filled. A longer one is better left out."""
    covered = [at for at, columns in enumerate(serving) if columns]
    times = [timeline.calendar.in_years(moment) for moment in timeline.moments]
    first, last = theirs.in_years(moments[0]), theirs.in_years(moments[-1])
    beyond = max(first - times[0], times[-1] - last)
    between = any(first < time < last and not x for time, x in zip(times, serving, strict=True))
    remedies: list[Remedy] = [{"fill_denominator": "linear" if between else "nearest"}]
    if len(covered) > 2 and not between:
        ends = f"{timeline.labels[covered[0]]}..{timeline.labels[covered[-1]]}"
        remedies.insert(0 if beyond > 2.5 else 1, {"periods": ends})
    return remedies

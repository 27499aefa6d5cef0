"""Checks, before any fit, for faults in the data that would look like departures."""

from collections import Counter
from itertools import pairwise

import numpy as np

from offtrend.core.advice import Remedy
from offtrend.core.types import Booleans, Floats
from offtrend.errors import counted, listing
from offtrend.reading.execution import not_counts, reporting
from offtrend.reading.execution.cells import Cells
from offtrend.reading.execution.long_table import LongTable
from offtrend.reading.log import ReadingLog
from offtrend.reading.words import words_of

# From one period to the next, and against the typical area's change.
_MOST_CHANGE = {"population": 1.5, "expected": 3.0}
# A recoded area has about the share of the cases that it had before, within this factor.
_MOST_RESIZED = 2.5
# A last period is suspect below this share of those before it.
_LEAST_LAST = 0.6
# These measure exposure in any unit, so a count may well exceed them.
_NOT_PEOPLE = {"exposure", "offset", "thousands", "000", "1000", "km", "miles"}
_WITHIN_POPULATION, _NOT_COUNTS = "No count exceeds its population", "The areas are not counts"
SIGNS_OF_A_WRONG_COLUMN = (_WITHIN_POPULATION, _NOT_COUNTS)


def check_plausibility(
    cells: Cells, long: LongTable, of_denominator: LongTable, allows_for_delays: bool
) -> None:
    """Record in the log whether each check passes, and warn of any that fails."""
    log, every = long.log, long.plan.periods.every
    log.checks[_NOT_COUNTS] = not_counts.areas_are_not_counts(cells, long)
    log.checks["The values are not percentages"] = not_counts.are_not_percentages(cells, long)
    if not_counts.NOT_ROLLING not in log.checks:
        log.checks[not_counts.NOT_ROLLING] = not_counts.are_not_rolling(cells, long)
    if cells.denominator is not None:
        header = " ".join(of_denominator.plan.headers("population"))
        if cells.measure == "population" and not _NOT_PEOPLE.intersection(words_of(header)):
            log.checks[_WITHIN_POPULATION] = _within_population(cells, long, log)
        if (cells.counts > cells.denominator).mean() < 0.5 or cells.measure == "expected":
            log.checks["No denominator jumps"] = _has_no_denominator_jump(cells, log)
    log.checks["No period lies far from the rest"] = reporting.has_no_stray_period(cells, log)
    if allows_for_delays:  # the other checks would only find that reports are late
        return
    log.checks["No area stops as another starts"] = _has_no_recoded_area(cells, log)
    log.checks["No area stops reporting"] = reporting.has_no_stopped_area(cells, log)
    log.checks["No area reports less often than the rest"] = reporting.has_no_batched_reports(
        cells, log
    )
    whole = every is None or long.plan.rows == "cases" or _whole_groups(cells, long, every, log)
    log.checks["The last period looks complete"] = whole and _last_period_is_complete(cells, log)


def _places(cells: Cells, where: Booleans) -> list[str]:
    return [f"{cells.areas[a]} in {cells.timeline.labels[t]}" for a, t in np.argwhere(where)[:1000]]


def _areas(cells: Cells, where: Booleans) -> list[str]:
    return [cells.areas[at] for at in np.flatnonzero(where.any(axis=1))]


def _within_population(cells: Cells, long: LongTable, log: ReadingLog) -> bool:
    """Return False, with a warning, if any count exceeds its population, or all equal it."""
    assert cells.denominator is not None
    above, known = cells.counts > cells.denominator, np.isfinite(cells.counts).sum()
    if (cells.counts == cells.denominator).sum() == known:
        log.warn("Every count equals its population, so one column is being used for both.")
        return False
    # A population of ones stands for none.
    if not above.any() or np.nanmax(cells.denominator) == np.nanmin(cells.denominator) == 1:
        return True
    if above.sum() > known / 2:
        headers, remedies = {role: x for x, role in long.plan.columns.items()}, []
        if {"count", "population"} <= headers.keys() and not np.nansum(cells.denominator % 1):
            remedies = [
                {"count_column": headers["population"], "population_column": headers["count"]}
            ]
        share = f"All {known:,}" if above.sum() == known else f"{above.sum():,} of {known:,}"
        log.warn(
            f"{share} counts exceed their population. The two columns may be swapped. If the "
            "population is in thousands, there is no harm.",
            *remedies,
        )
    else:
        area, period = np.argwhere(above)[0]
        log.warn(
            f"The count exceeds the population for {listing(_places(cells, above), 4)} "
            f"({cells.counts[area, period]:,.0f} cases among "
            f"{cells.denominator[area, period]:,.0f}). A wrong population gives a false flag, so "
            "correct it or leave the area out.",
            *cells.without(_areas(cells, above)),
        )
    return False


def _has_no_denominator_jump(cells: Cells, log: ReadingLog) -> bool:
    """Return False, with a warning, if an area's denominator jumps between two periods."""
    assert cells.denominator is not None and cells.measure is not None
    size = np.where(cells.denominator > 0, cells.denominator, np.nan)
    change = np.diff(np.log(size), axis=1)
    typical = np.nan_to_num(np.ma.median(np.ma.masked_invalid(change), axis=0).filled(0))
    limit = np.log(_MOST_CHANGE[cells.measure])
    # A hamlet's few people come and go, and move no result.
    matters = np.fmax(cells.expected[:, 1:], cells.expected[:, :-1]) >= 1
    jumps = (np.abs(change - typical) > limit) & matters
    # Where most areas' denominators swing, as seasonal ones do, none is singled out.
    if not jumps.any() or jumps.sum() > 0.2 * np.isfinite(change).sum():
        return True
    area, period = np.argwhere(jumps)[0]
    noun = "population" if cells.measure == "population" else "expected count"
    log.warn(
        f"The {noun} jumps for {listing(_places(cells, np.pad(jumps, ((0, 0), (1, 0)))), 4)} (from "
        f"{size[area, period]:,.6g} to {size[area, period + 1]:,.6g}). A slip, or a change of "
        "boundary that the counts do not share, gives a false flag.",
        *cells.without(_areas(cells, jumps)),
    )
    return False


def _lifespans(cells: Cells) -> tuple[Booleans, Floats]:
    """Mark the periods in which each area seems to exist, and return its share of cases then."""
    counts = np.nan_to_num(cells.counts)
    active, trend = counts > 0, counts.sum(axis=0)
    since, until = np.maximum.accumulate(active, 1), np.maximum.accumulate(active[:, ::-1], 1)
    inside = since & until[:, ::-1]
    share = counts.sum(axis=1) / np.maximum(inside @ trend, 1)
    # Zeros stand for absence too, where the area would otherwise surely have had cases.
    steady = (active.sum(axis=1) >= 0.9 * inside.sum(axis=1)) & (inside.sum(axis=1) >= 2)
    steady &= (share * (~inside @ trend) >= 15) & (counts.sum(axis=1) >= 4 * inside.sum(axis=1))
    if cells.bounds is not None:
        steady &= np.isnan(cells.bounds[..., 0]).all(axis=1)
    exists = np.where(steady[:, None], inside, cells.has_row)
    # In a table that writes no zeros, a small area's rows come and go with its cases.
    if not (cells.counts == 0)[cells.has_row].any():
        exists[(counts.sum(axis=1) < 4 * exists.sum(axis=1)) & ~steady] = True
    return exists & cells.has_row.any(axis=0), share


def _has_no_recoded_area(cells: Cells, log: ReadingLog) -> bool:
    """Return False, with a warning, if one area stops just as another starts, as if recoded."""
    (exists, level), labels = _lifespans(cells), cells.timeline.labels
    used = exists.any(axis=1)
    first, last = exists.argmax(axis=1), len(labels) - 1 - exists[:, ::-1].argmax(axis=1)
    passed = True
    for before, after in pairwise(np.flatnonzero(exists.any(axis=0))):
        stop, start = (
            np.flatnonzero(used & (last == before)),
            np.flatnonzero(used & (first == after)),
        )
        # A small area that starts cannot be what became of large ones that stop.
        if len(stop) and len(start) and _could_hold(level[stop], level[start]):
            passed, (old, new) = False, ([cells.areas[at] for at in x] for x in (stop, start))
            pairs = _successors(old, new, level[stop], level[start])
            log.warn(
                f"{listing(old, 4)} {'ends' if len(old) == 1 else 'end'} in {labels[before]} and "
                f"{listing(new, 4)} {'starts' if len(new) == 1 else 'start'} in {labels[after]}, "
                "so an area may have been recoded or merged. Apart, each looks like a departure or "
                "has too short a series. Join them with --lookup, which takes a table of old and "
                "new codes.",
                *([{"lookup": pairs}] if pairs else []),
            )
            # It is the cause of any warning of missing cells, or of areas that the map lacks.
            log.warnings.insert(0, log.warnings.pop())
    return passed


def _could_hold(old_level: Floats, new_level: Floats) -> bool:
    """Say whether the areas that stop and those that start are near enough in size to match."""
    least = max(old_level.min(), new_level.min())
    return bool(min(old_level.sum(), new_level.sum()) * _MOST_RESIZED > least)


def _successors(old: list[str], new: list[str], old_level: Floats, new_level: Floats) -> list[str]:
    """Return the --lookup pairs that would join the areas that stop to those that start.

    A merger or a split has one reading. Several recodings are paired by their sizes.
    """
    if max(sizes := [old_level.sum(), new_level.sum()]) > _MOST_RESIZED * min(sizes):
        return []
    if len(old) == len(new) <= 5:
        pairs = [
            (old[a], new[b])
            for a, b in zip(np.argsort(old_level), np.argsort(new_level), strict=True)
        ]
        return [f"{later}={first}" for first, later in pairs]
    parts, (whole, *others) = sorted([old, new], key=len, reverse=True)
    return [] if others else [f"{part}={whole}" for part in parts]


def _range(cells: Cells, first: int, last: int) -> list[Remedy]:
    labels = cells.timeline.labels
    return [{"periods": f"{labels[first]}..{labels[last]}"}] if last - first >= 2 else []


def _whole_groups(cells: Cells, long: LongTable, every: str, log: ReadingLog) -> bool:
    """Warn if the first or last grouped period is only partly covered.

    Return whether the last one is whole.
    """
    calendar, timeline = long.calendar, cells.timeline
    assert calendar is not None
    sizes = Counter(calendar.holding(moment, every) for moment in long.span)
    outer = np.array(
        [sizes.pop(moment, 0) for moment in (timeline.moments[0], timeline.moments[-1])]
    )
    usual = np.median(list(sizes.values()) or outer.max())
    # Months differ in their days, and months and years in their weeks.
    short = outer < (usual - 1 if calendar.unit == "week" else 0.9 * usual)
    if short.any():
        ends = [
            label
            for label, x in zip((timeline.labels[0], timeline.labels[-1]), short, strict=True)
            if x
        ]
        log.warn(
            f"The table covers only part of {' and of '.join(ends)}. That lowers every area's "
            "count alike, but delays in reporting seldom do.",
            *_range(cells, int(short[0]), len(timeline.labels) - 1 - int(short[1])),
        )
    return not short[1]


def _last_period_is_complete(cells: Cells, log: ReadingLog) -> bool:
    """Return False, with a warning, if the last periods have far fewer cases or counts."""
    counts, labels = cells.counts, cells.timeline.labels
    stated = (
        np.isfinite(counts)
        if cells.bounds is None
        else np.isfinite(counts) | np.isfinite(cells.bounds[..., 0])
    )

    def is_short(last: int) -> bool:
        recent = slice(max(0, last - 5), last)
        if stated[:, last].sum() < _LEAST_LAST * np.median(stated[:, recent].sum(axis=0)):
            return True
        totals = np.nansum(counts[np.isfinite(counts[:, last])], axis=0)
        usual = np.median(totals[recent])
        return totals[last] < _LEAST_LAST * usual and usual - totals[last] > 4 * np.sqrt(usual)

    last = len(labels) - 1
    while last > 2 and len(labels) - last <= 4 and is_short(last):
        last -= 1
    totals = np.nansum(counts, axis=0)
    change = (totals[1:] + 1) / (totals[:-1] + 1)
    # The end of an epidemic comes gradually, and a Sunday's dip comes every week.
    if last == len(labels) - 1 or change[last:].min() >= min(
        _LEAST_LAST, np.quantile(change[:last], 0.05)
    ):
        return True
    periods = counted(len(labels) - 1 - last, "period").removeprefix("1 ")
    log.warn(
        f"The last {periods} may be incomplete: "
        f"{labels[-1]} has {counted(int(totals[-1]), 'case')}, against {totals[last]:,.0f} in "
        f"{labels[last]}. Areas that report early would then seem high, and late ones low.",
        *_range(cells, 0, last),
    )
    return False

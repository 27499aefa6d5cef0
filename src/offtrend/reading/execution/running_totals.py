"""New cases from running totals."""

import numpy as np
import pandas as pd

from offtrend.core.types import Floats, Integers
from offtrend.errors import counted
from offtrend.reading.log import ReadingLog
from offtrend.reading.plan import Plan
from offtrend.reading.timeline import Timeline


def last_totals(records: pd.DataFrame, plan: Plan) -> Floats:
    """The cases that running totals stand for: each series' last total, and zero elsewhere."""
    assert plan.running is not None
    stated = records[["time", "least"]].assign(
        series=plan.running.series, run=_runs(plan)[records["time"]]
    )[records["least"] == records["most"]]
    for number, omission in enumerate(plan.omissions, start=1):
        stated.loc[omission.entries[stated.index], "run"] += number * len(plan.span) * 10**6
    last = stated.sort_values("time", kind="stable").groupby(["series", "run"]).tail(1)
    cases = np.zeros(len(records))
    cases[last.index] = last["least"]
    return cases


def new_cases(
    records: pd.DataFrame, plan: Plan, timeline: Timeline, outside: str, log: ReadingLog
) -> pd.DataFrame:
    """The records with each period's rise on one of its rows. Those outside the range go."""
    assert plan.running is not None
    series = pd.factorize(records["series"])[0]
    times, time = np.unique(records["time"], return_inverse=True)
    positions = records.groupby("time")["position"].first().to_numpy()
    totals = np.full((series.max() + 1, len(times)), np.nan)
    if plan.absent_is_zero:
        has_row = np.zeros(totals.shape, dtype=bool)
        has_row[series, time] = True
    totals[series, time] = records["least"].where(records["least"] == records["most"])

    rises = np.full((len(totals), len(timeline.labels)), np.nan)
    runs = _runs(plan)[times]
    for run in np.unique(runs):
        part = totals[:, runs == run]
        if plan.absent_is_zero:
            # With no row, nothing has happened since the last total, or since the start.
            part = np.where(has_row[:, runs == run], part, np.nan_to_num(_carried(part)))
        from_zero = plan.running.start_from_zero or run > runs[0]
        found = _rises(part, positions[runs == run], from_zero, plan, outside, log)
        for position, values in found.items():
            rises[:, position] = values + np.nan_to_num(rises[:, position])

    inside = records["position"].to_numpy() >= 0
    records, series = records[inside], series[inside]
    values = rises[series, records["position"]]
    first = ~records.duplicated(["series", "position"]).to_numpy()
    values = np.where(first, values, 0)
    return records.assign(least=values, most=values, cases=np.nan_to_num(values))


def _runs(plan: Plan) -> Integers:
    """For each period, how many times the totals have started again."""
    assert plan.calendar is not None and plan.running is not None
    return np.cumsum([moment in plan.running.restarts for moment in sorted(plan.calendar.shown)])


def _carried(totals: Floats) -> Floats:
    return pd.DataFrame(totals).ffill(axis=1).to_numpy()


def _rises(
    totals: Floats, positions: Integers, from_zero: bool, plan: Plan, outside: str, log: ReadingLog
) -> dict[int, Floats]:
    """Each position's new cases. Every other change in the totals goes into the books."""
    assert plan.running is not None
    if plan.running.falls == "taken back":
        totals = _never_falling(totals, plan.table.name, log)
    last: Floats = np.zeros(len(totals))  # each series' latest total
    fresh = np.full(len(totals), from_zero)  # whether that is of the period just before
    found: dict[int, Floats] = {}
    previous = None
    ends = np.flatnonzero(np.diff(positions, append=-2))
    for start, end in zip(np.append(0, ends[:-1] + 1), ends, strict=True):
        position, block = int(positions[end]), totals[:, start : end + 1]
        if previous is None and not from_zero and position >= 0 and end > start:
            opening = np.nan_to_num(block[:, 0])
            log.balance.leave_out("cases before the first period", opening.sum())
            last, fresh = opening, ~np.isnan(block[:, 0])
        fresh &= previous is None or previous < 0 or position == previous + 1
        total = _carried(block)[:, -1] if end > start else block[:, 0]
        rise = total - last
        if position < 0:
            log.balance.leave_out(outside, np.nansum(rise))
        else:
            if (unplaced := np.nansum(rise[~fresh])) != 0:
                reason = (
                    "cases before the first period"
                    if previous is None
                    else "rises over a gap in the running totals"
                )
                log.balance.leave_out(reason, unplaced)
            rise[~fresh] = np.nan
            if (fall := rise < 0).any():
                log.balance.leave_out("corrections to running totals", rise[fall].sum())
                rise[fall] = 0 if plan.running.falls == "zero" else np.nan
            found[position] = rise
        fresh = ~np.isnan(block[:, -1] if position < 0 else total)
        last, previous = np.where(np.isnan(total), last, total), position
    return found


def _never_falling(totals: Floats, name: str, log: ReadingLog) -> Floats:
    """A fall corrects cases that were counted earlier, so they are taken off the latest ones."""
    carried = _carried(totals)
    before, now, after = carried[:, :-2], totals[:, 1:-1], totals[:, 2:]
    falls = totals[:, 1:] - carried[:, :-1]
    if not (falls < 0).any():
        return totals
    log.warn(
        f"{name}: the running totals fall {counted((falls < 0).sum(), 'time')}, by "
        f"{-falls[falls < 0].sum():,.0f} in all and by at most {-np.nanmin(falls):,.0f}. Each fall "
        "is taken as a correction, and off the latest cases before it.",
        {"mark": "missing=negative"},
    )
    totals = totals.copy()
    # A total that collapses for one period is a slip, and corrects nothing.
    totals[:, 1:-1] = np.where((now < before / 2) & (after >= before), before, now)
    least_to_come = np.fmin.accumulate(totals[:, ::-1], axis=1)[:, ::-1]
    return np.where(np.isnan(totals), np.nan, least_to_come)

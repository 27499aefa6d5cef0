"""Carry out a plan: one record of numbers for each area, period and stratum."""

import numpy as np
import pandas as pd

from offtrend.core.types import Integers
from offtrend.reading.execution.running_totals import last_totals, new_cases
from offtrend.reading.execution.span import OUTSIDE
from offtrend.reading.log import ReadingLog
from offtrend.reading.plan import Plan
from offtrend.reading.timeline import Moment, Timeline, build_timeline

# `least` and `most` bound a count, and `cases` is the part of it that the file states.
COUNT_COLUMNS = ["least", "most", "cases"]


def stratum_column(key: str) -> str:
    return f"stratum {key}"


def strata_of(records: pd.DataFrame) -> list[str]:
    return [name for name in records if name.startswith(stratum_column(""))]


def read_entries(plan: Plan) -> tuple[pd.DataFrame, np.ndarray]:
    """Every entry as numbers, and which of them are kept. `time` ranks the periods."""
    entries, kept = plan.entries, np.ones(len(plan.entries), dtype=bool)
    for omission in plan.omissions:
        kept &= ~omission.entries
    columns = {"area": entries.area.apply(lambda label: plan.areas.get(label, label), object)}
    if entries.period is not None and plan.calendar is not None:
        rank = {moment: at for at, moment in enumerate(sorted(plan.calendar.shown))}
        ranks = {label: rank[moment] for label, moment in plan.calendar.moments.items()}
        columns["time"] = entries.period.apply(lambda label: ranks.get(label, -1), int)
    columns |= {stratum_column(key): column.texts for key, column in plan.strata.items()}
    for role, bounds in plan.values.items():
        ends = {"least": 0, "most": 1} if role == "count" else {role: 0}
        for name, end in ends.items():
            by_level = np.array([bounds[text][end] for text in entries.measures[role].levels])
            columns[name] = by_level[entries.measures[role].codes]
    series = {x: pd.Series(values, dtype=values.dtype, copy=False) for x, values in columns.items()}
    return pd.DataFrame(series, copy=False), kept


def read_counts(plan: Plan, every: str | None, log: ReadingLog) -> tuple[pd.DataFrame, Timeline]:
    """The counts by `area`, `position` in the timeline and strata, and the books opened."""
    assert plan.calendar is not None
    records, kept = read_entries(plan)
    if "least" not in records:
        records["least"] = records["most"] = 1.0
    records["cases"] = records["least"].where(records["least"] == records["most"], 0.0)
    if plan.running:
        records["cases"] = last_totals(records, plan)
    log.balance.in_file = round(records["cases"].sum())
    for omission in plan.omissions:
        log.balance.leave_out(omission.reason, records["cases"].to_numpy()[omission.entries].sum())

    calendar = plan.calendar.grouped(every) if every else plan.calendar
    groups = _groups(plan, every)
    covered = [time for time, x in enumerate(sorted(plan.calendar.shown)) if x in plan.covered]
    used = (groups[time] for time in (*np.unique(records["time"][kept]), *covered))
    timeline = build_timeline(calendar, (moment for moment in used if moment is not None))
    records["position"] = positions(plan, timeline, every)[records["time"]]
    if plan.running:
        records["series"] = plan.running.series
        records = new_cases(records[kept], plan, timeline, OUTSIDE, log)
    else:
        records = records[kept]
    if every or plan.rows == "cases":
        records = _grouped(records, plan)
    if every:
        log.note(f"The periods are grouped into {every}s.")
    return records.drop(columns=["time", "series"], errors="ignore"), timeline


def positions(plan: Plan, timeline: Timeline, every: str | None) -> Integers:
    """By `time`, the position in the timeline, or -1."""
    position = timeline.position
    return np.array([-1 if x is None else position.get(x, -1) for x in _groups(plan, every)])


def _groups(plan: Plan, every: str | None) -> list[Moment | None]:
    """By `time`, the period in which it is counted, if any."""
    calendar = plan.calendar
    assert calendar is not None
    return [
        (calendar.holding(moment, every) if every else moment) if moment in plan.span else None
        for moment in sorted(calendar.shown)
    ]


def add_up(rows: pd.DataFrame, keys: list[str], columns: list[str]) -> pd.DataFrame:
    """Sums by key, in which one unknown part leaves the whole unknown."""
    # Sorted, so that the order of the rows cannot change a sum's last digit.
    if fractional := [name for name in columns if name not in COUNT_COLUMNS]:
        rows = rows.sort_values(fractional)
    groups = rows.groupby(keys)
    whole = groups[columns].count().eq(groups.size(), axis=0)
    return groups[columns].sum().where(whole).reset_index()


def _grouped(records: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """Counts add up over a period. A population is its mean, and expected counts add up too."""
    keys = ["area", "position", *strata_of(records)]
    grouped = add_up(records, keys, COUNT_COLUMNS)
    parts = records.groupby("position")["time"].nunique()[grouped["position"]].to_numpy()
    if measure := plan.denominator:
        mean = records.sort_values(measure).groupby(keys)[measure].mean().to_numpy()
        grouped[measure] = mean * (parts if measure == "expected" else 1)
    if plan.rows == "counts" and not plan.absent_is_zero:
        lacking = records.groupby(keys).size().to_numpy() < parts
        grouped.loc[lacking, ["least", "most"]] = np.nan
    return grouped

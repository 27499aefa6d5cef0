"""Decide whether rows are counts, single cases or running totals."""

import numpy as np
from scipy.special import ndtr

from offtrend.core.types import Floats
from offtrend.errors import counted
from offtrend.reading.columns import distinct
from offtrend.reading.execution.limits import groupings
from offtrend.reading.execution.running_totals import by_series, collapses
from offtrend.reading.execution.selection import repeats
from offtrend.reading.guessing import thresholds
from offtrend.reading.guessing.divisions import dividing_columns
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.vocabulary import is_cumulative, is_identifier
from offtrend.reading.options import NO_COLUMN

NEVER_FALLS = "The counts are not running totals"


def choose_between_cases_and_counts(draft: Draft) -> None:
    """Say in the plan whether each row is a case, or a few, to be added to the others."""
    plan, is_counted = draft.plan, "count" in draft.entries.fields
    if not draft.is_counts:
        return
    if not is_counted or (plan.rows is None and _are_ones_cases(draft)):
        if plan.rows is None:
            why = "most counts are 1, and cells recur" if is_counted else "no column is a count"
            draft.explain("rows", why=why)
        plan.rows = "cases"
    if plan.absent is None:
        plan.absent = "zero" if draft.is_added_up else "missing"
        draft.explain(
            "absent", why=f"the usual meaning in a {'list' if draft.is_added_up else 'table'}"
        )
    if plan.rows == "cases" and not draft.request.is_satscan:
        draft.note("each row is a case, or a few, so the rows of an area and period are added up.")
        header = draft.layout.measures.get("count")
        if header and not draft.request.states("count") and (draft.least[draft.kept] != 1).any():
            text = f"'{header}' is taken as each row's number of cases."
            draft.warn(text, {"count_column": NO_COLUMN})


def _are_ones_cases(draft: Draft) -> bool:
    """Say whether rows are cases although they have a count: it is mostly 1, and cells recur."""
    counts, keys = draft.least[draft.kept], draft.keys(strata=False)
    if (
        (counts == 1).mean() < thresholds.MAJORITY
        or (counts == 0).any()
        or distinct(keys) > thresholds.NEARLY_ALL * len(keys)
    ):
        return False
    divided = draft.keys(*map(draft.attribute, dividing_columns(draft)))
    return (counts == 1).all() or distinct(divided) < thresholds.ALL_BUT_SLIPS * len(keys)


def leave_out_repeated_cases(draft: Draft) -> None:
    """Leave out the rows of a list that repeat another, case identifier included.

    If the analyst stated the area, period and count, such rows are counted, with a warning.
    """
    plan, size = draft.plan, len(draft.table)
    found = [
        x
        for x in draft.free
        if is_identifier(x) and thresholds.NEARLY_ALL * size < len(draft.table[x].levels)
    ]
    if plan.rows != "cases" or plan.repeats is not None or not found:
        return
    before = dict(plan.columns)
    for header in (x for x in draft.free if draft.table[x].is_row_number):
        draft.assign(header, "row number", "it counts the rows")
    draft.assign(found[0], "case id", "its header says so, and it seldom recurs")
    repeat, rows = repeats(draft), f"exact repeats of a row with the same {found[0]}"
    if not draft.request.is_settled:
        plan.repeats = "leave out"
        draft.explain("repeats", why=f"'{found[0]}' tells one case from another")
        if draft.leave_out(repeat, rows):
            draft.warn(f"left out the {rows}.")
        return
    plan.columns = before
    if repeat.any():
        draft.warn(
            f"{draft.lines(repeat)} are {rows}, and are counted. To leave them out, give that "
            "column the role `case id` in a plan, with `repeats: leave out`."
        )


def ask_for_period(draft: Draft) -> None:
    """Refuse a list of cases by day until --every is given, or warn if its rows were stated.

    Cases come with their days, and only the analyst can say how long a period is.
    """
    calendar, plan = draft.calendar, draft.plan
    is_daily = calendar and calendar.has_dates and calendar.days == 1
    if plan.rows != "cases" or not is_daily or plan.periods.every or draft.request.is_satscan:
        return
    assert calendar is not None
    text = f"this is a list of cases on {counted(len(calendar.shown), 'day')}."
    if (remedies := groupings(draft)) and draft.request.stated.rows is None:
        raise draft.fail(
            f"{text} Say in what periods to count its rows.",
            *({"rows": "cases", **remedy} for remedy in remedies),
        )
    if remedies:
        draft.warn(f"{text} They are counted by day, which may be too short a period.", *remedies)


def headed_cumulative(draft: Draft) -> bool:
    """Say whether the count's header calls it cumulative, and `rows` was not stated."""
    spread = draft.layout.spread
    header = draft.layout.measures.get("count") or (min(spread.columns) if spread else "")
    return draft.request.stated.rows is None and is_cumulative(header)


def choose_running_totals(draft: Draft) -> None:
    """Say in the plan whether counts are running totals and, if so, where they start."""
    plan = draft.plan
    if plan.rows == "cases" or "reported" in draft.entries.fields:
        plan.rows = plan.rows or "counts"
        return
    totals, moments = by_series(draft)
    restarts, steps = collapses(totals), np.diff(totals, axis=1)
    steps[:, restarts[1:]] = np.nan
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    seldom_falls, trend = (
        falls <= thresholds.CORRECTIONS * rises,
        f"rise {rises:,} times and fall {falls:,}",
    )
    if plan.rows is None:
        draft.explain("rows", why=f"from one period to the next the values {trend}")
    if headed_cumulative(draft) and seldom_falls:
        plan.rows = "running-totals"
    elif plan.rows != "running-totals":
        never_falls = (
            rises >= thresholds.LEAST_RISES
            and seldom_falls
            and falls <= _expected_falls(totals, steps) * thresholds.FEWER_FALLS_THAN_CHANCE
        )
        draft.log.checks[NEVER_FALLS] = not never_falls
        if plan.rows is None and (never_falls or headed_cumulative(draft)):
            _refuse_or_warn_of_running_totals(draft, totals, steps, rises, falls)
        plan.rows = "counts"
        return
    elif falls > 0.5 * rises:
        draft.warn(f"these do not look like running totals: they {trend}.", {"rows": "counts"})

    running = plan.running_totals
    if running.start_from_zero is None:
        early = np.nansum(np.maximum(steps[:, : thresholds.EARLY_PERIODS], 0), axis=0).max(
            initial=0
        )
        first = np.nansum(totals[:, 0])
        running.start_from_zero = bool(
            first <= thresholds.EARLY_EXCESS * early + 3 * np.sqrt(early)
        )
        why = f"the first totals come to {first:,.0f}, and an early period adds {early:,.0f}"
        draft.explain("running_totals", "start_from_zero", why=why)
    if running.restarts is None and restarts.any():
        assert draft.calendar is not None
        label = {moment: label for label, moment in draft.calendar.moments.items()}
        running.restarts = [label[moments[at]] for at in np.flatnonzero(restarts)]
        draft.explain("running_totals", "restarts", why="the totals collapse everywhere")
    draft.note(
        "the counts are running totals, so each period's cases are the rise since the last"
        + ", and they start again each year" * bool(running.restarts)
        + (
            "."
            if running.start_from_zero
            else ". The first totals hold earlier cases too, and are left out."
        )
    )


def _refuse_or_warn_of_running_totals(
    draft: Draft, totals: Floats, steps: Floats, rises: int, falls: int
) -> None:
    """Refuse counts that look like running totals, or only warn if they may just be growing."""
    text = (
        f"the counts look like running totals: from one period to the next they rise {rises:,} "
        f"times and {f'fall only {falls:,}' if falls else 'never fall'}. Cumulative counts taken "
        "as new cases give false flags."
    )
    remedies = {"rows": "running-totals"}, {"rows": "counts"}
    # A short series, one that rises in even steps, or one as noisy as counts may only be growing.
    bends = np.diff(steps, axis=1)
    uneven = (
        steps.shape[1] >= thresholds.EARLY_PERIODS
        and len(np.unique(bends[np.isfinite(bends)])) > thresholds.LEAST_BENDS
    )
    if uneven and (
        _expected_falls(totals, steps) >= thresholds.LEAST_RISES
        or _smoother_than_counts(totals, steps)
    ):
        raise draft.fail(text, *remedies)
    draft.warn(text, *remedies)


def _expected_falls(totals: Floats, steps: Floats) -> float:
    """Return how many falls Poisson noise would give in counts that grow as steeply as these."""
    level = totals[:, 1:]
    growth = np.nansum(steps, axis=0) / np.maximum(np.nansum(level, axis=0), 1) * level
    chance = ndtr(-(growth + 0.5) / np.sqrt(2 * np.maximum(level, 0.5)))
    return chance[np.isfinite(steps) & (level > 0)].sum()


def _smoother_than_counts(totals: Floats, steps: Floats) -> bool:
    rises = np.nan_to_num(steps)
    typical = np.outer(rises.sum(axis=1), rises.sum(axis=0)) / max(rises.sum(), 1)
    poisson = np.nansum((totals[:, 1:] + totals[:, :-1])[np.isfinite(steps)])
    return np.nansum((steps - typical) ** 2) < poisson / 2

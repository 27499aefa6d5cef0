"""Decide whether rows are counts, single cases or running totals."""

import numpy as np
from scipy.special import ndtr

from offtrend.core.advice import Remedy
from offtrend.core.types import Booleans, Floats
from offtrend.errors import counted
from offtrend.reading.columns import combine, distinct, first_rows
from offtrend.reading.guessing.divisions import dividing_columns
from offtrend.reading.guessing.draft import Draft
from offtrend.reading.guessing.marks import NEGATIVE, given_marks
from offtrend.reading.guessing.vocabulary import is_cumulative, is_identifier
from offtrend.reading.options import UNITS
from offtrend.reading.plan import RunningTotals
from offtrend.reading.timeline import Moment

NEVER_FALLS = "The counts are not running totals"


def are_ones_cases(draft: Draft) -> bool:
    """Whether rows are cases although they have a count: it is mostly 1, and cells recur."""
    counts, keys = draft.least[draft.kept], draft.keys(strata=False)
    if (counts == 1).mean() < 0.6 or (counts == 0).any() or distinct(keys) > 0.9 * len(keys):
        return False
    divided = draft.keys(*map(draft.attribute, dividing_columns(draft)))
    return (counts == 1).all() or distinct(divided) < 0.98 * len(keys)


def leave_out_repeated_cases(draft: Draft) -> None:
    """Like rows are different cases, unless they have the same identifier too."""
    for header in draft.free:
        column = draft.columns[header]
        if is_identifier(header) and 0.9 * len(column) < len(column.levels) < len(column):
            same = combine(c.codes for c in draft.columns.values() if not c.is_row_number)
            repeat = np.ones(len(same), dtype=bool)
            repeat[first_rows(same)] = False
            repeat = (repeat & ~column.isin([""]))[draft.entries.row]
            draft.leave_out_aloud(repeat, f"exact repeats of a row with the same {header}")


def ask_for_period(draft: Draft) -> None:
    """Cases come with their days, and only the analyst can say how long a period is."""
    calendar = draft.calendar
    if not (calendar and calendar.has_dates and calendar.days == 1) or draft.options.every:
        return
    text = f"this is a list of cases on {counted(len(calendar.shown), 'day')}."
    if (remedies := groupings(draft)) and draft.options.rows is None:
        raise draft.fail(
            f"{text} Say in what periods to count its rows.",
            *({"rows": "cases", **remedy} for remedy in remedies),
        )
    if remedies:
        draft.warn(f"{text} They are counted by day, which may be too short a period.", *remedies)


def groupings(draft: Draft) -> list[Remedy]:
    """The periods that would serve, first the shortest with some two cases to a cell."""
    calendar = draft.calendar
    if calendar is None or not calendar.has_dates:
        return []
    years = calendar.in_years(max(calendar.shown)) - calendar.in_years(min(calendar.shown))
    per_area = np.nansum(draft.least[draft.kept]) / distinct(draft.area.codes[draft.kept])
    choices = {}
    for unit, per_year in zip(UNITS, (365.25, 52.2, 12, 4, 1), strict=True):
        present, total = len(calendar.grouped(unit).shown), years * per_year + 1
        if calendar.can_group(unit) and present >= 3 and total <= min(5 * present, 5000):
            choices[unit] = per_area / total
    ample = [unit for unit, cases in choices.items() if cases >= 2 and unit != "day"]
    return [{"every": unit} for unit in dict.fromkeys([*ample, *reversed(choices)])]


def headed_cumulative(draft: Draft) -> bool:
    spread = draft.layout.spread
    header = draft.layout.measures.get("count") or (min(spread.columns) if spread else "")
    return draft.options.rows is None and is_cumulative(header)


def find_running_totals(draft: Draft) -> RunningTotals | None:
    totals = _series(draft)
    moments = _moments(draft)
    restarts = _restarts(totals)
    steps = np.diff(totals, axis=1)
    steps[:, restarts[1:]] = np.nan
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if draft.options.rows != "running-totals":
        never_falls = (
            rises >= 10 and falls <= 0.15 * rises and falls <= _expected_falls(totals, steps) / 4
        )
        draft.log.checks[NEVER_FALLS] = not never_falls
        if draft.options.rows == "counts" or not (never_falls or headed_cumulative(draft)):
            return None
        if not (headed_cumulative(draft) and falls <= 0.15 * rises):
            _doubt(draft, totals, steps, rises, falls)
            return None
        del draft.log.checks[NEVER_FALLS]
    elif falls > 0.5 * rises:
        text = (
            f"these do not look like running totals: they fall {falls:,} times and rise {rises:,}."
        )
        draft.warn(text, {"rows": "counts"})

    early = np.nansum(np.maximum(steps[:, :7], 0), axis=0).max(initial=0)
    from_zero = bool(np.nansum(totals[:, 0]) <= 1.5 * early + 3 * np.sqrt(early))
    draft.note(
        "the counts are running totals, so each period's cases are the rise since the last"
        + (", and they start again each year" if restarts.any() else "")
        + ("." if from_zero else ". The first totals hold earlier cases too, and are left out.")
    )
    columns = [draft.entries.area, *draft.strata.values(), *draft.dividers]
    kept = combine(column.codes for column in (draft.area, *draft.strata.values()))
    series = np.where(draft.kept, kept, kept.max() + 1 + combine(c.codes for c in columns))
    restarted = frozenset(moment for moment, x in zip(moments, restarts, strict=True) if x)
    meaning = given_marks(draft.options).get(NEGATIVE, "taken back")
    return RunningTotals(series, from_zero, restarted, meaning)


def _doubt(draft: Draft, totals: Floats, steps: Floats, rises: int, falls: int) -> None:
    text = (
        f"the counts look like running totals: from one period to the next they rise {rises:,} "
        f"times and {f'fall only {falls:,}' if falls else 'never fall'}. Cumulative counts taken "
        "as new cases give false flags."
    )
    remedies = {"rows": "running-totals"}, {"rows": "counts"}
    # A short series, one that rises in even steps, or one as noisy as counts may only be growing.
    bends = np.diff(steps, axis=1)
    uneven = steps.shape[1] >= 7 and len(np.unique(bends[np.isfinite(bends)])) > 4
    if uneven and (_expected_falls(totals, steps) >= 10 or _smoother_than_counts(totals, steps)):
        raise draft.fail(text, *remedies)
    draft.warn(text, *remedies)


def _expected_falls(totals: Floats, steps: Floats) -> float:
    """The falls that Poisson noise would give, about a growth as steep as this."""
    level = totals[:, 1:]
    growth = np.nansum(steps, axis=0) / np.maximum(np.nansum(level, axis=0), 1) * level
    chance = ndtr(-(growth + 0.5) / np.sqrt(2 * np.maximum(level, 0.5)))
    return chance[np.isfinite(steps) & (level > 0)].sum()


def _smoother_than_counts(totals: Floats, steps: Floats) -> bool:
    rises = np.nan_to_num(steps)
    typical = np.outer(rises.sum(axis=1), rises.sum(axis=0)) / max(rises.sum(), 1)
    poisson = np.nansum((totals[:, 1:] + totals[:, :-1])[np.isfinite(steps)])
    return np.nansum((steps - typical) ** 2) < poisson / 2


def _moments(draft: Draft) -> list[Moment]:
    assert draft.calendar is not None
    moments = sorted(draft.calendar.shown)
    return [moments[time] for time in np.unique(draft.time[draft.kept])]


def _series(draft: Draft) -> Floats:
    """Series × periods, NaN where no count is stated."""
    series = combine(c.codes[draft.kept] for c in (draft.area, *draft.strata.values()))
    times, time = np.unique(draft.time[draft.kept], return_inverse=True)
    totals = np.full((series.max() + 1, len(times)), np.nan)
    totals[series, time] = np.where(draft.least == draft.most, draft.least, np.nan)[draft.kept]
    return totals


def _restarts(totals: Floats) -> Booleans:
    """Year-to-date totals collapse everywhere as their year begins, and do not spring back."""
    sums, before, after = np.nansum(totals, axis=0), totals[:, :-1], totals[:, 1:]
    everywhere = (after < before).sum(axis=0) > 0.8 * ((before > 0) & np.isfinite(after)).sum(
        axis=0
    )
    stays_down = np.append(sums[2:] < 0.9 * sums[:-2], True)[: len(sums) - 1]
    return np.concatenate([[False], (sums[1:] < 0.6 * sums[:-1]) & everywhere & stays_down])

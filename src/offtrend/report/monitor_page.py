"""The monitor's news in words, and its page."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from offtrend.core.delays import Nowcast
from offtrend.core.quantiles import count_quantile
from offtrend.core.surveillance import Surveillance, Verdicts
from offtrend.errors import counted, listing
from offtrend.reading.log import ReadingLog
from offtrend.report import delays
from offtrend.report.events import span
from offtrend.report.outlines import svg_outlines
from offtrend.report.rendering import render, rounded

# The page holds this many of the last periods, and beyond so many cells only the areas that alarm.
SHOWN_PERIODS = 104
MAX_SERIES_CELLS = 200_000
_LEVELS = (0.1, 0.05, 0.01, 0.005, 0.001)


def headline(surveillance: Surveillance, latest: Mapping[str, Any]) -> list[str]:
    """Return the sentences that open the monitor's summary and its page."""
    new, ongoing, judged = latest["new"], latest["ongoing"], latest["areas_judged"]
    news = f"{'is' if new == 1 else 'are'} {counted(new, 'new alarm') if new else 'no new alarms'}"
    if not judged:
        return [f"In {latest['period']} no area could be judged."]
    # Late reports can raise a new alarm in an earlier period.
    when = " in that period itself" * surveillance.is_compared
    sentences = [
        f"In {latest['period']} there {news}" + (f", and {ongoing:,} ongoing." if ongoing else "."),
        f"Of {counted(judged, 'area')} judged, {latest['areas_alarming']:,} alarmed{when}, and "
        f"chance alone would give about {latest['expected_by_chance']:.2g}.",
    ]
    if latest.get("withdrawn"):
        verb = "is" if latest["withdrawn"] == 1 else "are"
        sentences.insert(1, f"{counted(latest['withdrawn'], 'earlier alarm')} {verb} withdrawn.")
    if surveillance.delays is not None:
        sentences.append(delays.sentence(surveillance))
    judged_cells = np.isfinite(surveillance.areas.score).sum()
    alarms, allowed = surveillance.areas.alarm.sum(), judged_cells * surveillance.rule.alarm_rate
    if alarms > max(2 * allowed, allowed + 4 * np.sqrt(allowed)):
        sentences.append(
            f"Since {surveillance.periods[0]}, {alarms / judged_cells:.1%} of cells have alarmed, "
            f"against the {100 * surveillance.rule.alarm_rate:g}% allowed. Either outbreaks are "
            "common here, or the forecasts are too narrow."
        )
    return sentences


def alarm_items(
    surveillance: Surveillance, alarms: pd.DataFrame, cells: pd.DataFrame
) -> list[dict[str, Any]]:
    """Describe each alarm that reaches into the periods that the page shows.

    An alarm's `span` is its first and last period, counted from the first that is shown.
    """
    start = max(len(surveillance.periods) - SHOWN_PERIODS, 0)
    recent = cells.groupby("item")["time"].transform("max") >= start
    found = []
    for number, own in cells[recent].groupby("item"):
        alarm, rows = alarms.iloc[int(str(number)) - 1], list(dict.fromkeys(own["row"]))
        where = listing(
            ["The whole map" if row < 0 else surveillance.panel.label(row) for row in rows], 3
        )
        when = span(alarm["first_period"], alarm["last_period"])
        size = (
            f"{alarm['observed']:,} against {alarm['baseline']:,.{int(alarm['baseline'] < 100)}f}"
        )
        interval = alarm["recurrence_interval"]
        found.append(
            {
                "where": where,
                "when": when,
                "size": size,
                "status": alarm["status"],
                "direction": alarm["direction"],
                "interval": "over a million" if interval > 1e6 else f"{interval:,.0f}",
                "p": float(alarm["p_value"]),
                "rows": [int(row) for row in rows],
                "span": [int(own["time"].min()) - start, int(own["time"].max()) - start],
                "text": f"{alarm['status'].capitalize()}: {where}, {when}: {size} forecast",
            }
        )
    return found


def calibration(surveillance: Surveillance) -> list[dict[str, float]]:
    """Return for each level how many p-values fell below it, among the cells not excluded."""
    p_value = surveillance.areas.p_value[~surveillance.excluded[:, surveillance.since :]]
    p_value = p_value[~np.isnan(p_value)]
    return [
        {"level": level, "found": int((p_value < level).sum()), "cells": len(p_value)}
        for level in _LEVELS
        if len(p_value)
    ]


def page(
    surveillance: Surveillance,
    alarms: pd.DataFrame,
    cells: pd.DataFrame,
    latest: Mapping[str, Any],
    reading: ReadingLog,
) -> str:
    panel, periods = surveillance.panel, surveillance.periods[-SHOWN_PERIODS:]
    alarming = surveillance.areas.alarm[:, -SHOWN_PERIODS:]
    last_alarm = (alarming * np.arange(1, len(periods) + 1)).max(axis=1)
    order = np.lexsort((-np.nan_to_num(surveillance.areas.score[:, -1], nan=-99), -last_alarm))
    nowcast, of_total = (
        (surveillance.delays.areas, surveillance.delays.total)
        if surveillance.delays
        else (None, None)
    )
    series = _series(surveillance.areas, order[: MAX_SERIES_CELLS // len(periods)], nowcast)
    rose = (surveillance.areas.observed > surveillance.areas.upper)[:, -SHOWN_PERIODS:]
    areas = [
        {
            "index": row,
            "rank": row,
            "label": panel.label(row),
            "up": np.flatnonzero(rose[row]).tolist(),
            "down": np.flatnonzero(alarming[row] & ~rose[row]).tolist(),
            "series": series.get(row),
        }
        for row in range(len(panel.areas))
    ]
    data = {
        "periods": periods,
        "areas": areas,
        "first": int(order[0]),
        "total": surveillance.total
        and _series(surveillance.total, np.zeros(1, dtype=int), of_total)[0],
        "items": alarm_items(surveillance, alarms, cells),
        "map": None if panel.geometry is None else svg_outlines(panel.geometry),
    }
    return render(
        "monitor.html",
        surveillance=surveillance,
        headline=headline(surveillance, latest),
        calibration=calibration(surveillance),
        reading=reading,
        delays=delays.section(surveillance),
        data=data,
    )


def _series(
    verdicts: Verdicts, rows: np.ndarray, nowcast: Nowcast | None
) -> dict[int, dict[str, Any]]:
    """Return what the page plots for each of these rows, by row.

    The band runs between the alarm limits. A side that is not watched is drawn at its 2.5% tail.
    """
    shown = Verdicts(*(values[rows, -SHOWN_PERIODS:] for values in vars(verdicts).values()))
    known = ~np.isnan(shown.baseline)
    mean = np.where(known, shown.baseline, 1).clip(1e-9)
    shape = mean**2 / np.maximum(shown.variance - mean, 1e-9 * mean)
    low, high = (
        np.where(known & np.isnan(limit), count_quantile(share, mean, shape), limit)
        for limit, share in ((shown.lower, 0.025), (shown.upper, 0.975))
    )
    # Earlier versions saved no variance, so their band starts at zero.
    low = np.where(known, np.nan_to_num(low), low)
    return {
        int(row): {
            "observed": rounded(shown.observed[place], 0),
            "baseline": rounded(shown.baseline[place], 2),
            "low": rounded(low[place], 0),
            "high": rounded(high[place], 0),
            "unusual": np.flatnonzero(alarm).tolist(),
            "suppressed": [],
            "nowcast": nowcast
            and [rounded(x[row, -len(alarm) :], 2) for x in vars(nowcast).values()],
        }
        for place, (row, alarm) in enumerate(zip(rows, shown.alarm, strict=True))
    }

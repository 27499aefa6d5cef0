"""The analyst's report: one HTML file that works offline."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from offtrend.core.detection import Detection
from offtrend.reading.log import ReadingLog
from offtrend.report import events, findings, long_run
from offtrend.report.outlines import svg_outlines
from offtrend.report.rendering import render, rounded

# Beyond this, only the highest-ranked areas' series are in the page. cells.csv has them all.
MAX_SERIES_CELLS = 400_000
MAX_EVENTS = 50
MAX_DIVERGING = 200
MAX_RISKS = 10
LEADING_PLOTS = 8
MAX_RUNNERS_UP = 4


def report_page(found: Detection, notes: Sequence[str], reading: ReadingLog | None = None) -> str:
    geometry = found.panel.geometry
    data = {
        "periods": found.panel.periods,
        "trend": rounded(findings.common_trend(found), 4),
        "areas": _areas(found),
        "leadingPlots": LEADING_PLOTS,
        "minChange": found.settings.get("min_change"),
        "checks": [asdict(check.comparison) for check in found.checks if check.comparison],
        "map": None if geometry is None else svg_outlines(geometry),
    }
    return render(
        "report.html",
        found=found,
        headline=findings.headline(found),
        events=events.event_rows(found, MAX_EVENTS),
        erratic=events.erratic_areas(found),
        slow=_slow_change(found) if long_run.is_estimated(found) else None,
        risk={
            "known": not found.panel.own_control,
            "sentence": long_run.risk_sentence(found) if long_run.is_estimated(found) else "",
            "rows": long_run.risk_rows(found, MAX_RISKS),
        },
        notes=notes,
        reading=reading,
        data=data,
    )


def notebook_summary(found: Detection) -> str:
    headline, sections = findings.headline(found), findings.sections(found, 10)
    return render("summary.html", found=found, headline=headline, sections=sections)


def _slow_change(found: Detection) -> dict[str, Any]:
    leaders = long_run.leaders(found)
    return {
        "number": len(leaders),
        "leaders": long_run.change_rows(found, leaders[:MAX_DIVERGING]),
        "runners_up": long_run.change_rows(found, long_run.runners_up(found, MAX_RUNNERS_UP)),
        "near_misses": findings.near_misses(found),
        "reach": long_run.non_diverging_sentences(found),
    }


def _always_plotted(found: Detection) -> set[int]:
    """Return the areas that may have a small plot, and so need their series whatever their rank."""
    if not long_run.is_estimated(found):
        return set()
    return {*long_run.leaders(found)[:LEADING_PLOTS], *long_run.runners_up(found, MAX_RUNNERS_UP)}


def _areas(found: Detection) -> list[dict[str, Any]]:
    """Return what the page shows of each area, in rank order.

    An area's `index` is the position of its path on the map.
    """
    panel = found.panel
    low, high = findings.band(found)
    width = high - low
    baseline = found.shown_baseline
    local = found.cell_columns.get("local_baseline")
    unknown = np.full(len(panel.areas), np.nan)
    columns = {
        "id": panel.areas,
        "name": panel.names or [""] * len(panel.areas),
        "flagged": found.flagged.tolist(),
        # The page rounds these again, and a near rounding here would change their last digit.
        "score": rounded(found.score, 10),
        "probability": rounded(unknown if found.probability is None else found.probability, 10),
        "risk": rounded(findings.relative_risk(found), 10),
        "when": findings.unusual_periods(found),
        "direction": findings.directions(found),
        "erratic": np.broadcast_to(found.area_columns.get("erratic", False), len(unknown)).tolist(),
        "verdict": long_run.verdicts(found),
    }
    ratios = {name: f"long_run_{name}" for name in ("change", "lower", "upper")}
    for name, column in (ratios | {"riskLower": "risk_lower", "riskUpper": "risk_upper"}).items():
        columns[name] = rounded(found.area_columns.get(column, unknown), 10)
    episodes: dict[str, list[list[Any]]] = {}
    if found.episodes is not None:
        for row in found.episodes.itertuples():
            sizes = rounded(np.array([row.rate_ratio, row.lower, row.upper]), 2)
            kind = getattr(row, "kind", "episode")  # version 0.1 saved none
            episodes.setdefault(row.area, []).append(
                [row.first_period, row.last_period, row.direction, kind, *sizes]
            )
    areas, plotted = [], _always_plotted(found)
    for place, index in enumerate(findings.rank(found).tolist()):
        area = {"index": index} | {name: values[index] for name, values in columns.items()}
        area["episodes"] = episodes.get(panel.areas[index], [])
        if place * len(panel.periods) < MAX_SERIES_CELLS or index in plotted:
            unusual = [] if found.cell_flagged is None else found.cell_flagged[index]
            area["series"] = {
                "observed": rounded(panel.counts[index], 0),
                "baseline": rounded(baseline[index], 2),
                "low": rounded(low[index], 0),
                "high": rounded(high[index], 0),
                "unusual": np.flatnonzero(unusual).tolist(),
                "suppressed": np.flatnonzero(panel.suppressed[index]).tolist(),
            }
            # A second line is drawn only where it would be seen apart from the first.
            if (
                local is not None
                and (np.abs(local[index] - baseline[index]) > 0.05 * width[index]).any()
            ):
                area["series"]["local"] = rounded(local[index], 2)
        areas.append(area)
    return areas

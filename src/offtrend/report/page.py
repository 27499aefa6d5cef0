"""The analyst's report: one HTML file that works offline."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from offtrend.core.detection import Detection
from offtrend.reading.log import ReadingLog
from offtrend.report import events, findings
from offtrend.report.outlines import svg_outlines
from offtrend.report.rendering import render, rounded

# Beyond this, only the highest-ranked areas' series are in the page. cells.csv has them all.
MAX_SERIES_CELLS = 400_000
MAX_EVENTS = 50


def report_page(found: Detection, notes: Sequence[str], reading: ReadingLog | None = None) -> str:
    geometry = found.panel.geometry
    data = {
        "periods": found.panel.periods,
        "trend": rounded(findings.common_trend(found), 4),
        "areas": _areas(found),
        "checks": [asdict(check.comparison) for check in found.checks if check.comparison],
        "map": None if geometry is None else svg_outlines(geometry),
    }
    return render(
        "report.html",
        found=found,
        headline=findings.headline(found),
        events=events.event_rows(found, MAX_EVENTS),
        erratic=events.erratic_areas(found),
        long_run=events.long_run_rows(found, 10),
        notes=notes,
        reading=reading,
        data=data,
    )


def notebook_summary(found: Detection) -> str:
    table = findings.ranking(found, 10)
    return render("summary.html", found=found, headline=findings.headline(found), table=table)


def _areas(found: Detection) -> list[dict[str, Any]]:
    """The areas in rank order. `index` is the position of an area's path on the map."""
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
        "when": findings.when(found),
        "direction": findings.directions(found),
        "erratic": np.broadcast_to(found.area_columns.get("erratic", False), len(unknown)).tolist(),
    } | {
        name: rounded(found.area_columns.get(f"long_run_{name}", unknown), 10)
        for name in ("change", "lower", "upper")
    }
    episodes: dict[str, list[list[Any]]] = {}
    if found.episodes is not None:
        for row in found.episodes.itertuples():
            ratios = rounded(np.array([row.rate_ratio, row.lower, row.upper]), 2)
            episodes.setdefault(row.area, []).append(
                [row.first_period, row.last_period, row.direction, row.kind, *ratios]
            )
    areas = []
    for place, index in enumerate(findings.rank(found).tolist()):
        area = {"index": index} | {name: values[index] for name, values in columns.items()}
        area["episodes"] = episodes.get(panel.areas[index], [])
        if place * len(panel.periods) < MAX_SERIES_CELLS:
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

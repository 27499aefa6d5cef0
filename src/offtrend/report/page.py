"""The analyst's report: one HTML file that works offline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from offtrend.core.detection import Detection
from offtrend.core.types import Floats
from offtrend.reading.log import ReadingLog
from offtrend.report import findings
from offtrend.report.outlines import svg_outlines
from offtrend.report.rendering import render

# Beyond this, only the highest-ranked areas' series are in the page. cells.csv has them all.
MAX_SERIES_CELLS = 400_000


def report_page(found: Detection, notes: Sequence[str], reading: ReadingLog | None = None) -> str:
    geometry = found.panel.geometry
    data = {
        "periods": found.panel.periods,
        "trend": _rounded(findings.common_trend(found), 4),
        "areas": _areas(found),
        "map": None if geometry is None else svg_outlines(geometry),
    }
    return render(
        "report.html",
        found=found,
        headline=findings.headline(found),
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
    baseline = found.shown_baseline
    unknown = np.full(len(panel.areas), np.nan)
    columns = {
        "id": panel.areas,
        "name": panel.names or [""] * len(panel.areas),
        "flagged": found.flagged.tolist(),
        # The page rounds these again, and a near rounding here would change their last digit.
        "score": _rounded(found.score, 10),
        "probability": _rounded(unknown if found.probability is None else found.probability, 10),
        "risk": _rounded(findings.relative_risk(found), 10),
        "when": findings.when(found),
    }
    episodes: dict[str, list[list[Any]]] = {}
    if found.episodes is not None:
        for row in found.episodes.itertuples():
            ratios = _rounded(np.array([row.rate_ratio, row.lower, row.upper]), 2)
            episodes.setdefault(row.area, []).append(
                [row.first_period, row.last_period, row.direction, *ratios]
            )
    areas = []
    for place, index in enumerate(findings.rank(found).tolist()):
        area = {"index": index} | {name: values[index] for name, values in columns.items()}
        area["episodes"] = episodes.get(panel.areas[index], [])
        if place * len(panel.periods) < MAX_SERIES_CELLS:
            unusual = [] if found.cell_flagged is None else found.cell_flagged[index]
            area["series"] = {
                "observed": _rounded(panel.counts[index], 0),
                "baseline": _rounded(baseline[index], 2),
                "low": _rounded(low[index], 0),
                "high": _rounded(high[index], 0),
                "unusual": np.flatnonzero(unusual).tolist(),
                "suppressed": np.flatnonzero(panel.suppressed[index]).tolist(),
            }
        areas.append(area)
    return areas


def _rounded(values: Floats, digits: int) -> list[float | None]:
    return [
        round(value, digits or None) if np.isfinite(value) else None for value in values.tolist()
    ]

"""Figures of one detection."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from offtrend.core.detection import Detection
from offtrend.core.geometry.globe import in_one_piece
from offtrend.report import findings, long_run
from offtrend.report.figures import maps
from offtrend.report.figures.style import (
    BLUE,
    INK,
    SKY,
    VERMILION,
    label_periods,
    new_figure,
    ratio_axis,
    style,
    warn,
)

_FLAG_LOOKS = {
    "up": ("Rose", VERMILION),
    "down": ("Fell", BLUE),
    "both": ("Both", "#8e5ba6"),
    "": ("Flagged", VERMILION),
}
_DIVERGING_LOOKS = {"rising": "#f3bf94", "falling": "#9ccbe6"}


@style()
def area_series(found: Detection, area: int) -> Figure:
    figure = new_figure(3.2)
    axes = figure.subplots()
    panel = found.panel
    low, high = (edge[area] for edge in findings.band(found))
    steps = np.arange(len(panel.periods))
    axes.fill_between(
        steps, low, high, color=SKY, alpha=0.3, linewidth=0, label="95% of ordinary counts"
    )
    axes.plot(found.shown_baseline[area], color=BLUE, label="Common trend")
    if "local_baseline" in found.cell_columns:
        local = found.cell_columns["local_baseline"][area]
        axes.plot(local, "--", color=INK, linewidth=0.8, label="With its drift")
    mark_counts(
        axes, panel.counts[area], None if found.cell_flagged is None else found.cell_flagged[area]
    )
    verdict = "flagged" if found.flagged[area] else "not flagged"
    if long_run.diverging(found)[area]:
        verdict += f", diverging {long_run.change_rows(found, np.array([area]))[0]['text']}"
    axes.set(title=f"{panel.label(area)}: {verdict}", ylabel="Count", ylim=(0, None))
    label_periods(axes, panel.periods)
    figure.legend(loc="outside lower center", ncols=3)
    return _with_warnings(figure, found)


def mark_counts(axes: Axes, values: np.ndarray, unusual: np.ndarray | None) -> None:
    axes.plot(values, "o", color=INK, markersize=3.5, label="Observed")
    if unusual is not None:
        marked = np.where(unusual, values, np.nan)
        axes.plot(marked, "D", color=VERMILION, markeredgecolor=INK, markersize=6, label="Unusual")


@style()
def trend_line(found: Detection) -> Figure:
    figure = new_figure(3)
    axes = figure.subplots()
    axes.plot(findings.common_trend(found), "o-", color=BLUE)
    axes.set(title="The common trend", ylabel="Rate against its average")
    label_periods(axes, found.panel.periods)
    ratio_axis(axes)
    return _with_warnings(figure, found)


@style()
def flags_and_risk(found: Detection) -> Figure:
    shapes = in_one_piece(found.panel.geometry)
    ratios = {
        "Overall relative risk": findings.relative_risk(found),
        "Long-run change": found.area_columns.get("long_run_change", np.nan),
    }
    ratios = {title: values for title, values in ratios.items() if np.isfinite(values).any()}
    figure = new_figure(3.6 if len(ratios) < 2 else 2.8)
    left, *others = figure.subplots(1, 1 + len(ratios), squeeze=False)[0]
    maps.outline(left, shapes, f"Flagged by {found.method} ({found.flagged.sum()})")
    directions, keys = np.array(findings.directions(found)), []
    for direction, (label, colour) in _FLAG_LOOKS.items():
        if (areas := found.flagged & (directions == direction)).any():
            maps.fill(left, shapes, areas, facecolor=colour)
            keys.append(Patch(facecolor=colour, label=label))
    for verdict, colour in _DIVERGING_LOOKS.items():
        if (areas := (np.array(long_run.verdicts(found)) == verdict) & ~found.flagged).any():
            maps.fill(left, shapes, areas, facecolor=colour)
            keys.append(Patch(facecolor=colour, label=f"Diverging, {verdict}"))
    if keys:
        figure.legend(handles=keys, loc="outside lower left", ncols=len(keys))
    for axes, (title, values) in zip(others, ratios.items(), strict=True):
        reach = max(1.25, np.exp(np.nanquantile(np.abs(np.log(values)), 0.99)))
        maps.outline(axes, shapes, title)
        maps.shade(axes, shapes, values, LogNorm(1 / reach, reach), "RdBu_r")
    return _with_warnings(figure, found)


def _with_warnings(figure: Figure, found: Detection) -> Figure:
    return warn(figure, [warning for fit in found.convergence for warning in fit.warnings])

"""Figures of one detection."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from offtrend.core.detection import Detection
from offtrend.core.geometry.globe import in_one_piece
from offtrend.report import findings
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
    mark_counts(
        axes, panel.counts[area], None if found.cell_flagged is None else found.cell_flagged[area]
    )
    verdict = "flagged" if found.flagged[area] else "not flagged"
    axes.set(title=f"{panel.label(area)}: {verdict}", ylabel="Count", ylim=(0, None))
    label_periods(axes, panel.periods)
    figure.legend(loc="outside lower center", ncols=4)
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
    figure = new_figure(3.6)
    left, *others = figure.subplots(1, 1 if found.panel.own_control else 2, squeeze=False)[0]
    maps.outline(left, shapes, f"Flagged by {found.method} ({found.flagged.sum()})")
    maps.fill(left, shapes, found.flagged, facecolor=VERMILION)
    for right in others:
        risk = findings.relative_risk(found)
        reach = max(1.25, np.exp(np.nanquantile(np.abs(np.log(risk)), 0.99)))
        maps.outline(right, shapes, "Overall relative risk")
        maps.shade(right, shapes, risk, LogNorm(1 / reach, reach), "RdBu_r")
    return _with_warnings(figure, found)


def _with_warnings(figure: Figure, found: Detection) -> Figure:
    return warn(figure, [warning for fit in found.convergence for warning in fit.warnings])

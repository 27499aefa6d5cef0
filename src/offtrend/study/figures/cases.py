"""Figures of the studies on real data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans
from offtrend.report.figures.style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    label_periods,
    new_figure,
    ratio_axis,
    style,
)


@style()
def districts_against_nation(
    panel: Panel, districts: Sequence[int], unusual: Booleans | None
) -> Figure:
    """Plot some districts' rates beside the national rate, each as a ratio to its own average.

    This follows figure 2 of Boulieri and others (2018).
    """
    counts, expected = panel.filled()
    national = counts.sum(axis=0) / expected.sum(axis=0)
    figure = new_figure(2.8)
    for area, axes in zip(districts, figure.subplots(1, len(districts), sharey=True), strict=True):
        rate = panel.counts[area] / panel.expected[area]
        rate /= np.nanmean(rate)
        axes.plot(national / national.mean(), color=BLUE, linewidth=2, label="National trend")
        axes.plot(rate, "o-", color=INK, markersize=3, linewidth=0.7, label="District")
        if unusual is not None:
            marked = np.where(unusual[area], rate, np.nan)
            axes.plot(
                marked, "D", color=VERMILION, markeredgecolor=INK, markersize=6, label="Flagged"
            )
        axes.set_title(f"District {panel.label(area)}")
        label_periods(axes, panel.periods, room=18)
    ratio_axis(axes)
    figure.axes[0].set_ylabel("Rate against its average")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@style()
def risks_by_prior(risks: pd.DataFrame) -> Figure:
    """Plot each area's mean relative risk under the intrinsic prior against the other priors'."""
    figure = new_figure(3.3)
    for prior, axes in zip(("proper", "absolute"), figure.subplots(1, 2, sharey=True), strict=True):
        axes.axline((1, 1), slope=1, color=GREY, linewidth=0.8, linestyle=":")
        axes.plot(risks[prior], risks["intrinsic"], "o", color=BLUE)
        difference = np.abs(risks[prior] / risks["intrinsic"] - 1).max()
        axes.set(
            xlabel=f"Relative risk, {prior} prior", title=f"Largest difference: {difference:.1%}"
        )
    figure.axes[0].set_ylabel("Relative risk, intrinsic prior")
    return figure

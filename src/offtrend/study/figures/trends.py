"""Trends through time (the thesis's figures 2.1, 6.2 and 7.3)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats
from offtrend.report.figures.style import (
    BLUE,
    INK,
    SKY,
    VERMILION,
    label_periods,
    new_figure,
    ratio_axis,
    style,
)
from offtrend.simulation.truth import Truth


@style()
def true_trends(panel: Panel, truth: Truth) -> Figure:
    """Plot the general trend and the unusual areas' own, as simulated or else from their counts."""
    if truth.trend is not None and truth.departure is not None:
        title, general = "As simulated", truth.trend
        deviant = general + np.unique(truth.departure[truth.unusual], axis=0)
    else:
        title = "From the pooled counts of the usual and of the unusual areas"
        general, own = (_pooled(panel, areas) for areas in (~truth.unusual, truth.unusual))
        general -= general.mean()
        # The groups' levels differ, and in most periods nothing else does.
        deviant = (own - np.median(own - general))[None]

    figure = new_figure(3.2)
    axes = figure.subplots()
    for index, trend in enumerate(np.exp(deviant)):
        axes.plot(trend, "s--", color=VERMILION, label=None if index else "Deviant trend")
    axes.plot(np.exp(general), "o-", color=BLUE, label="General trend")
    axes.set(title=title, xlabel="Period", ylabel="Rate ratio")
    label_periods(axes, panel.periods)
    ratio_axis(axes)
    figure.legend(loc="outside lower center", ncols=2, reverse=True)
    return figure


@style()
def trend_violins(draws: Floats, periods: Sequence[str], true_trend: Floats | None) -> Figure:
    """Plot the posterior of the common log trend as violins, from draws × periods."""
    figure = new_figure(3.2)
    axes = figure.subplots()
    positions = np.arange(len(periods))
    violins = axes.violinplot(draws, positions, widths=0.8, showextrema=False)
    for body in violins["bodies"]:  # type: ignore[attr-defined]
        body.set(facecolor=SKY, edgecolor=BLUE, alpha=1, linewidth=0.6)
    body.set_label("Posterior")
    axes.plot(positions, np.median(draws, axis=0), color=BLUE, linewidth=0.8, label="Median")
    if true_trend is not None:
        axes.plot(positions, true_trend, "x", color=INK, label="Simulated general trend")
    axes.set(title="The common model's trend", xlabel="Period", ylabel="Log rate ratio, γ")
    label_periods(axes, periods)
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _pooled(panel: Panel, areas: Booleans) -> Floats:
    counts, expected = panel.filled()
    return np.log((counts[areas].sum(axis=0) + 0.5) / (expected[areas].sum(axis=0) + 0.5))

"""Control charts."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from offtrend.core.types import Booleans
from offtrend.report.figures.style import BLUE, VERMILION, label_periods, new_figure, style

PER_ROW = 3


@style()
def control_charts(areas: pd.DataFrame, cells: pd.DataFrame, unusual: Booleans) -> Figure:
    """Plot the charts of the highest-, middle- and lowest-scoring unusual and usual areas."""
    charts = cells["chart"].to_numpy().reshape(len(areas), -1)
    periods = list(cells["period"][: charts.shape[1]])
    figure = new_figure(4)
    grid = figure.subplots(2, PER_ROW, sharex=True)
    for row, kind, members in zip(grid, ("Unusual", "Usual"), (unusual, ~unusual), strict=True):
        ranked = areas[members].sort_values("score", ascending=False).index
        picks = np.linspace(0, len(ranked) - 1, PER_ROW).round().astype(int)
        for axes, pick in zip(row, picks, strict=True):
            if ranked.empty:
                axes.set_axis_off()
                continue
            area = areas.loc[ranked[pick]]
            axes.plot(charts[ranked[pick]], "o-", color=BLUE, markersize=2.5, label="Chart")
            axes.axhline(area["threshold"], color=VERMILION, linestyle="--", label="Threshold")
            axes.set_title(f"{area['area']}: {'flagged' if area['flagged'] else 'not flagged'}")
            label_periods(axes, periods, room=20)
        row[0].set_ylabel(f"{kind} areas\nLog likelihood ratio")
    grid[1, 1].set_xlabel("Period")
    figure.legend(*grid[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure

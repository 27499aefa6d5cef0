"""The figure of the comparison of monitors."""

import pandas as pd
from matplotlib.figure import Figure

from offtrend.report.figures.style import BLUE, GREEN, INK, ORANGE, VERMILION, new_figure, style

_LOOKS = ((BLUE, "o"), (VERMILION, "s"), (GREEN, "D"), (ORANGE, "^"), (INK, "v"))


@style()
def detection_curves(table: pd.DataFrame) -> Figure:
    cases, methods = pd.unique(table["case"]), list(pd.unique(table["method"]))
    columns = min(len(cases), 4)
    rows = -(-len(cases) // columns)
    figure, lines = new_figure(0.8 + 1.8 * rows, width=7.5), {}
    for place, case in enumerate(cases):
        axes = figure.add_subplot(rows, columns, place + 1)
        for method, part in table[table["case"] == case].groupby("method", sort=False):
            colour, marker = _LOOKS[methods.index(method) % len(_LOOKS)]
            rate = 100 * part["false_alarm_rate"]
            (lines[method],) = axes.plot(rate, part["detected"], color=colour, marker=marker)
        axes.set(title=case, xscale="log", ylim=(0, 1), xlabel="False alarms (%)")
        axes.set_ylabel("" if place % columns else "Outbreaks detected")
        axes.set_xticks([0.1, 0.5, 1, 5], ["0.1", "0.5", "1", "5"])
    figure.legend(lines.values(), map(str, lines), loc="outside lower center", ncols=len(lines))
    return figure

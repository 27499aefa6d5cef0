"""Trace plots."""

from itertools import cycle

import xarray as xr
from matplotlib.figure import Figure

from offtrend.core.types import Floats
from offtrend.report.figures.style import BLUE, GREEN, ORANGE, PURPLE, new_figure, style


def shown_draws(fitted: xr.DataTree) -> dict[str, Floats]:
    """Return the draws to plot, each as chains × draws: the hyperparameters, if there are any."""
    posterior = fitted["posterior"].dataset
    series = {str(name): draws.to_numpy() for name, draws in posterior.items() if draws.ndim == 2}
    if not series:
        # With no hyperparameter, show the first few areas.
        name, draws = next(iter(posterior.items()))
        series = {
            f"{name}_{x['area'].item()}": x.to_numpy() for x in draws.transpose("area", ...)[:4]
        }
    return series


@style()
def traces(fitted: xr.DataTree) -> Figure:
    """Plot each hyperparameter's chains, beside their histograms."""
    series = shown_draws(fitted)
    names = list(series)
    figure = new_figure(0.7 + 0.85 * len(names))
    grid = figure.subplots(len(names), 2, width_ratios=(5, 1), sharey="row", squeeze=False)
    for name, (trace, histogram) in zip(names, grid, strict=True):
        for chain, colour in zip(series[name], cycle((BLUE, ORANGE, GREEN, PURPLE))):
            trace.plot(chain, color=colour, linewidth=0.3, alpha=0.8)
            histogram.hist(chain, 25, orientation="horizontal", histtype="step", color=colour)
        trace.set_ylabel(str(name).replace("_", "\n"))
        trace.margins(x=0)
        trace.tick_params(labelbottom=name == names[-1])
        histogram.set_axis_off()
    grid[0, 0].set_title(f"The {fitted.attrs['model']} model")
    grid[-1, 0].set_xlabel("Draw after warm-up")
    return figure

"""ArviZ's rank and energy plots, which show whether a fit's chains mixed."""

import contextlib
import warnings
from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from offtrend.report.figures.style import BLUE, GREEN, ORANGE, PURPLE, TEXT_WIDTH, style
from offtrend.study.figures.traces import shown_draws

# The last arviz-plots for Python 3.11 expects this module, which Matplotlib no longer loads.
with warnings.catch_warnings(action="ignore"):
    with contextlib.suppress(ImportError):
        import matplotlib.style.core  # noqa: F401
    import arviz_plots

_COLUMNS = 3
_RANKED_DRAWS = 100  # of each chain


@style()
def ranks(fitted: xr.DataTree) -> Figure:
    """Plot each chain's ranks against a uniform distribution, which they follow if it mixed."""
    draws = {name: (("chain", "draw"), values) for name, values in shown_draws(fitted).items()}
    posterior = xr.Dataset(draws, {x: fitted["posterior"][x] for x in ("chain", "draw")})
    # ArviZ's test assumes independent draws, and its cost grows with their number.
    posterior = posterior.thin(draw=max(1, posterior.sizes["draw"] // _RANKED_DRAWS))
    plots = arviz_plots.plot_rank(
        xr.DataTree.from_dict({"posterior": posterior}),
        col_wrap=_COLUMNS,
        color=[BLUE, ORANGE, GREEN, PURPLE],
        **_layout(0.5 + 1.7 * -(-len(draws) // _COLUMNS)),
    )
    return _labelled(plots, fitted)


@style()
def energy(fitted: xr.DataTree) -> Figure:
    """Plot the distributions of the energy and of its changes, which should be alike."""
    plots = arviz_plots.plot_energy(fitted, color=[BLUE, ORANGE], **_layout(2.6))
    figure = _labelled(plots, fitted)
    figure.axes[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    # ArviZ puts the legend in the top corner, where a warning would run into it.
    for legend in figure.legends:
        legend.set_loc("outside right center")
    return figure


def _layout(height: float) -> dict[str, Any]:
    figure = {"figsize": (TEXT_WIDTH, height), "layout": "constrained"}
    return {"backend": "matplotlib", "figure_kwargs": figure}


def _labelled(plots: Any, fitted: xr.DataTree) -> Figure:
    figure = plots.viz["figure"].item()
    figure.supxlabel(f"The {fitted.attrs['model']} model", fontsize=9.5)
    return figure

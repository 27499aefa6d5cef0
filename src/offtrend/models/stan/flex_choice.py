"""Fit FlexDetect's second stage, which learns where and when the common model fails."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit

from offtrend.core.context import Context
from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.core.steps import Results
from offtrend.core.types import Floats
from offtrend.models.stan import pilot
from offtrend.models.stan.cut import log_likelihood_ratios
from offtrend.models.stan.fit import Model, fit_model
from offtrend.models.stan.graph import graph_data

MODEL = Model(
    program="flex_choice",
    hyperparameters=("common_share", "area_sd", "period_sd"),
    arrays={"area_effect": ("area",), "period_effect": ("period",)},
)


def fit(panel: Panel, context: Context, results: Results, largest_sd: float) -> xr.DataTree:
    quarters = [
        [part.mean(axis=0) for part in np.array_split(np.sort(ratio, axis=0), 4)]
        for ratio in log_likelihood_ratios(panel, results["common"], results["area-flexible"])
    ]
    data = flex_choice_data(np.swapaxes(quarters, 0, 1), panel.neighbours, largest_sd)
    return fit_model(MODEL, data, context, area=panel.areas, period=panel.periods)


def flex_choice_data(
    log_ratio: Floats, neighbours: Neighbours, largest_sd: float
) -> dict[str, Any]:
    """Return the data for flex_choice.stan, from the first stage's log likelihood ratios.

    `log_ratio` is 4 × areas × periods, and holds four equally likely values for each cell.
    """
    _, n_areas, n_periods = log_ratio.shape
    # Beyond this a cell is certain either way, and the product of four could overflow.
    log_ratio = np.clip(log_ratio, -30, 30)
    information = (expit(log_ratio - 2.2) - 0.1).mean(axis=0) ** 2
    walks = pilot.diagonalise_walks(np.zeros((1, n_periods)), information.sum(axis=0)[None] + 1e-6)
    return graph_data(neighbours, "intrinsic") | {
        "n_areas": n_areas,
        "n_periods": n_periods,
        "likelihood_ratio": np.exp(log_ratio),
        "largest_sd": largest_sd,
        "walk_basis": walks.basis[0],
        "walk_precision": walks.precision[0],
        "area_precision": information.sum(axis=1).mean(),
    }

"""Fit the uncut mixture on a bounded budget. Left alone, its chains would run for hours."""

from dataclasses import replace

import xarray as xr

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.models.stan import common, pilot
from offtrend.models.stan.fit import Model, fit_model

MODEL = Model(
    program="uncut_mixture",
    hyperparameters=(*common.MODEL.hyperparameters, "log_variance_mean", "log_variance_sd"),
    arrays={**common.MODEL.arrays, "log_odds": ("area",), "own_level": ("area",)},
)
BUDGET = {"warmup": 200, "draws": 200, "max_depth": 6}


def fit(panel: Panel, context: Context, prior_unusual: float) -> xr.DataTree:
    data = common.common_data(*panel.filled(), panel.neighbours, context.stan.spatial_prior) | {
        "prior_unusual": prior_unusual,
        "own_basis": pilot.walk_root(len(panel.periods)),
    }
    budget = {name: min(most, getattr(context.stan, name)) for name, most in BUDGET.items()}
    context = replace(context, stan=context.stan.model_copy(update=budget))
    return fit_model(MODEL, data, context, extend=False, area=panel.areas, period=panel.periods)

"""Fit the excess-variance model: the common model, plus interactions wider in some areas."""

from typing import Any

import numpy as np
import xarray as xr

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.models.stan import common, pilot
from offtrend.models.stan.fit import Model, fit_model
from offtrend.models.stan.graph import graph_data

MODEL = Model(
    program="excess_variance",
    hyperparameters=(*common.MODEL.hyperparameters, "usual_sd", "extra_sd"),
    arrays={**common.MODEL.arrays, "log_odds": ("area",), "interaction": ("area", "period")},
    not_stored=("interaction",),
)


def fit(panel: Panel, context: Context, prior_unusual: float) -> xr.DataTree:
    data = excess_variance_data(panel, context.stan.spatial_prior, prior_unusual)
    return fit_model(MODEL, data, context, area=panel.areas, period=panel.periods)


def excess_variance_data(panel: Panel, spatial_prior: str, prior_unusual: float) -> dict[str, Any]:
    counts, expected = panel.filled()
    rate = pilot.separable_rate(counts, expected)
    estimate, precision = pilot.linearise(counts, expected, rate)
    variance = pilot.excess_variance(estimate - np.log(rate), precision, axis=1)
    noise = 1 / precision[panel.observed].mean()
    usual_sd, high_sd = np.sqrt(np.quantile(variance, [0.4, 0.95]))
    # Wide interactions leave a cell with less to say about its level and the trend.
    damped = precision / (1 + np.maximum(variance, usual_sd**2)[:, None] * precision)
    shared = graph_data(panel.neighbours, spatial_prior)
    shared |= common.level_and_trend_data(counts, expected, estimate, damped)
    return shared | {
        "prior_unusual": prior_unusual,
        "cell_estimate": estimate,
        "cell_precision": precision,
        "usual_sd_guess": pilot.scale_guess(usual_sd, noise, counts.size),
        "extra_sd_guess": pilot.scale_guess(high_sd - usual_sd, noise, counts.size // 10 + 1),
    }

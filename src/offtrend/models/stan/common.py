"""Fit the common model, in which every area follows one trend."""

from typing import Any

import numpy as np
import xarray as xr

from offtrend.core.context import Context
from offtrend.core.neighbours import Neighbours
from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.models.stan import pilot
from offtrend.models.stan.fit import Model, draws_of, fit_model
from offtrend.models.stan.graph import graph_data

MODEL = Model(
    program="common",
    hyperparameters=("intercept", "structured_sd", "unstructured_sd", "trend_sd"),
    arrays={"level": ("area",), "trend": ("period",)},
)


def fit(panel: Panel, context: Context) -> xr.DataTree:
    data = common_data(*panel.filled(), panel.neighbours, context.stan.spatial_prior)
    return fit_model(MODEL, data, context, area=panel.areas, period=panel.periods)


def common_baseline(panel: Panel, fitted: xr.DataTree) -> Floats:
    """Return each cell's posterior mean count under its area's level and the common trend."""
    level, trend = draws_of(fitted, "level"), draws_of(fitted, "trend")
    return panel.expected * (np.exp(level).T @ np.exp(trend)) / len(level)


def common_data(
    counts: Floats, expected: Floats, neighbours: Neighbours, spatial_prior: str
) -> dict[str, Any]:
    rate = pilot.separable_rate(counts, expected)
    # The margins are what this model sees, so the Poisson's own curvature is the right weight.
    guesses = level_and_trend_data(counts, expected, np.log(rate), expected * rate)
    return graph_data(neighbours, spatial_prior) | guesses


def level_and_trend_data(
    counts: Floats, expected: Floats, estimate: Floats, precision: Floats
) -> dict[str, Any]:
    """Return the data that blocks/common_data.stan declares, given each cell's rough log rate."""
    level_precision, trend_precision = precision.sum(axis=1), precision.sum(axis=0)
    trend = np.zeros(counts.shape[1])
    for _ in range(10):
        level = (precision * (estimate - trend)).sum(axis=1) / np.maximum(level_precision, 1e-12)
        trend = (precision * (estimate - level[:, None])).sum(axis=0)
        trend /= np.maximum(trend_precision, 1e-12)
        trend -= np.average(trend, weights=trend_precision)

    walks = pilot.diagonalise_walks(trend[None], trend_precision[None])
    # Centred by information, the walk is nearly independent of the levels.
    basis = walks.basis[0] - np.average(walks.basis[0], axis=0, weights=trend_precision)

    intercept = np.average(level, weights=level_precision)
    spatial_sd = float(np.sqrt(pilot.excess_variance(level - intercept, level_precision)))
    noise = 1 / level_precision.mean()
    return {
        "n_areas": counts.shape[0],
        "n_periods": counts.shape[1],
        "counts": counts,
        "expected": expected,
        "walk_basis": basis,
        "walk_score": walks.score[0],
        "walk_precision": walks.precision[0],
        "level_estimate": level,
        "level_precision": level_precision,
        "intercept_guess": [intercept, np.sqrt((spatial_sd**2 + noise) / len(level))],
        "spatial_sd_guess": pilot.scale_guess(spatial_sd, noise, len(level)),
    }

"""Fit the area-specific model, in which each area has its own trend."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.models.stan import pilot
from offtrend.models.stan.fit import Model, fit_model

LOG_VARIANCE_GRID = np.linspace(-16, 4, 201)

MODEL = Model(
    program="area_specific",
    hyperparameters=("log_variance_mean", "log_variance_sd"),
    arrays={"log_variance": ("area",), "log_rate": ("area", "period")},
    unit_metric=True,
)


def fit(panel: Panel, context: Context) -> xr.DataTree:
    areas = np.array(panel.areas)[panel.observed.any(axis=1)]
    return fit_model(MODEL, area_specific_data(panel), context, area=areas, period=panel.periods)


def area_specific_data(panel: Panel) -> dict[str, Any]:
    return own_trend_data(panel, _approximate_log_variances)


def own_trend_data(
    panel: Panel, approximate: Callable[[pilot.Walks], tuple[Floats, dict[str, Any]]]
) -> dict[str, Any]:
    """Return the data that blocks/own_data.stan declares, for the areas with an observed cell.

    The other areas are left out, since their counts say nothing. `approximate` takes the areas'
    random walks, and returns their log step variances and any further data for the program.
    """
    counts, expected = (values[panel.observed.any(axis=1)] for values in panel.filled())
    estimate, precision = pilot.linearise(counts, expected, pilot.separable_rate(counts, expected))
    for _ in range(4):
        walks = pilot.diagonalise_walks(estimate, precision)
        log_variance, guesses = approximate(walks)
        walk = walks.mean(np.exp(log_variance))
        level = np.log((counts.sum(axis=1) + 0.01) / (expected * np.exp(walk)).sum(axis=1))
        log_rate = level[:, None] + walk
        precision = expected * np.exp(log_rate)
        estimate = log_rate + (counts - precision) / np.maximum(precision, 1e-12)
    return guesses | {
        "n_areas": len(counts),
        "n_periods": len(panel.periods),
        "counts": counts.T,
        "expected": expected.T,
        "walk_basis": walks.basis,
        "walk_score": walks.score.T,
        "walk_precision": walks.precision.T,
    }


def _approximate_log_variances(walks: pilot.Walks) -> tuple[Floats, dict[str, Any]]:
    """Fit the hierarchy of log variances on a grid, and give each a Gaussian pseudo-likelihood.

    This lets the program move between the centred form, which suits variances that differ, and
    the non-centred form, which suits variances that are alike.
    """
    grid = LOG_VARIANCE_GRID
    evidence = np.column_stack([walks.log_evidence(variance) for variance in np.exp(grid)])
    means, sds = (
        axis.ravel() for axis in np.meshgrid(grid[30:-20], np.linspace(0.1, 4, 40), indexing="ij")
    )
    priors = softmax(-0.5 * ((grid - means[:, None]) / sds[:, None]) ** 2, axis=1)
    marginal = np.log(softmax(evidence, axis=1) @ priors.T + 1e-300).sum(axis=0)
    weights = softmax(marginal - 0.5 * (sds / 2.5) ** 2)
    mean, mean_error = moments(means, weights)
    sd, sd_error = moments(sds, weights)

    if weights[means < -10].sum() > 1e-4:
        # The data allow no trend at all. The mean then ranges over its prior, below a ceiling.
        ceiling = means[weights > 1e-4 * weights.max()].max() + 1
        nothing = np.zeros(len(evidence))
        return nothing + mean, {
            "variance_score": nothing,
            "variance_precision": nothing,
            "variance_mean_guess": [ceiling, 0.1, 30],
            "variance_sd_guess": [1, 1],
        }

    log_posterior = evidence - 0.5 * ((grid - mean) / sd) ** 2
    centre, spread = moments(grid, softmax(log_posterior, axis=1))
    precision = np.maximum(np.maximum(spread, 0.05) ** -2 - sd**-2, 0)
    return centre, {
        "variance_score": centre * (precision + sd**-2) - mean / sd**2,
        "variance_precision": precision,
        "variance_mean_guess": [mean, max(float(mean_error), 0.03), 0],
        "variance_sd_guess": [sd, max(float(sd_error), 0.03)],
    }


def moments(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the SD of `values`, under each row of `weights`."""
    mean = weights @ values
    return mean, np.sqrt(np.maximum(weights @ values**2 - mean**2, 0))

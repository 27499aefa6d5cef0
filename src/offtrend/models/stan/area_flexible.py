"""Fit FlexDetect's area-specific model, in which the areas' step SDs are independent."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

from offtrend.core.context import Context
from offtrend.core.panel import Panel
from offtrend.core.types import Floats
from offtrend.models.stan import pilot
from offtrend.models.stan.area_specific import LOG_VARIANCE_GRID, moments, own_trend_data
from offtrend.models.stan.fit import Model, fit_model

MODEL = Model("area_flexible", (), {"step_sd": ("area",), "log_rate": ("area", "period")})


def fit(panel: Panel, context: Context) -> xr.DataTree:
    areas = np.array(panel.areas)[panel.observed.any(axis=1)]
    return fit_model(MODEL, area_flexible_data(panel), context, area=areas, period=panel.periods)


def area_flexible_data(panel: Panel) -> dict[str, Any]:
    return own_trend_data(panel, _approximate_sds)


def _approximate_sds(walks: pilot.Walks) -> tuple[Floats, dict[str, Any]]:
    """Return each area's approximate log step variance, and guesses that scale its step SD."""
    sds = np.exp(LOG_VARIANCE_GRID / 2)
    evidence = np.column_stack([walks.log_evidence(sd**2) for sd in sds])
    mean, spread = moments(sds, softmax(evidence + np.log(sds) - sds**2 / 2, axis=1))
    return 2 * np.log(mean), {"sd_guess": mean, "sd_unit": np.maximum(spread, 0.05 * mean)}

"""Score long-run changes, risks and fitted counts against a simulation's truth."""

import numpy as np

from offtrend.core.detection import Detection
from offtrend.core.types import Booleans, Floats
from offtrend.simulation.truth import Truth

MEASURES = (
    "any_diverging",
    "diverging_false_share",
    "diverging_sensitivity",
    "squared_error",
    "change_coverage",
    "large_change_coverage",
    "risk_coverage",
    "fitted_coverage",
)
# Sensitivity is the share found among the changes beyond this ratio.
LARGE_CHANGE = 1.5


def long_run_scores(found: Detection, truth: Truth) -> dict[str, float]:
    """Return one replicate's MEASURES, or none if the method does not estimate long-run change."""
    areas, cells, expected = found.area_columns, found.cell_columns, found.panel.expected
    if "diverging" not in areas or truth.change is None or truth.mean is None:
        return {}
    diverging, way = areas["diverging"], np.where(areas["long_run_verdict"] == "rising", 1, -1)
    right = diverging & (way * truth.change > np.log(found.settings["min_change"]))
    large = np.abs(truth.change) > np.log(LARGE_CHANGE)
    covered = _within(np.exp(truth.change), areas["long_run_lower"], areas["long_run_upper"])
    risk = truth.mean.sum(axis=1) / (expected @ (truth.mean.sum(axis=0) / expected.sum(axis=0)))
    values = (
        diverging.any(),
        (diverging & ~right).sum() / max(diverging.sum(), 1),
        right[large].mean() if large.any() else np.nan,
        np.nanmean((np.log(areas["long_run_change"]) - truth.change) ** 2),
        covered.mean(),
        covered[large].mean() if large.any() else np.nan,
        _within(risk, areas["risk_lower"], areas["risk_upper"]).mean(),
        _within(truth.mean, cells["fitted_lower"], cells["fitted_upper"]).mean(),
    )
    return dict(zip(MEASURES, map(float, values), strict=True))


def _within(values: Floats, lower: Floats, upper: Floats) -> Booleans:
    return (lower <= values) & (values <= upper)

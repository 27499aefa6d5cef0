"""The findings of `joint` over the whole span: diverging areas, risks and fitted counts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from offtrend.core.panel import Panel
from offtrend.core.types import Booleans, Floats
from offtrend.methods.fdr import likely_discoveries
from offtrend.models.joint.fit import Fit
from offtrend.models.long_run.change import Changes
from offtrend.models.long_run.fitted import Fitted
from offtrend.models.long_run.risk import log_risks
from offtrend.models.shrinkage.mixture import Mixture

# An area has too few cases if Poisson noise alone would hide a doubling in its own counts.
_WIDEST_USEFUL_ERROR = np.log(2) / 1.96


@dataclass(frozen=True)
class LongRun:
    """The long-run findings: columns for the areas and cells, and `estimates` for run.json."""

    area_columns: dict[str, Any]
    cell_columns: dict[str, Floats]
    estimates: dict[str, Any]

    @classmethod
    def of(cls, panel: Panel, fit: Fit, min_change: float, direction: str, fdr: float) -> Self:
        fitted = Fitted.of(fit)
        changes, estimates = _changes(Changes.of(fit, fitted.log_rate), min_change, direction, fdr)
        shown = fit.known[:, None] & fit.counts.usable.any(axis=0) & ~panel.suppressed
        counts = np.where(shown, fitted.counts(panel.expected), np.nan)
        return cls(
            changes | _risks(panel, fit, fitted),
            dict(zip(("fitted", "fitted_lower", "fitted_upper"), counts, strict=True)),
            estimates,
        )


def _changes(
    changes: Changes, min_change: float, direction: str, fdr: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the columns on long-run change, and what holds for the whole map."""
    by_area, least = _spread_over(changes.known), float(np.log(min_change))
    change, lower, upper = map(by_area, _ratio_with_limits(changes.posterior))
    probability = by_area(changes.beyond(least, direction))
    diverging = likely_discoveries(probability, fdr)
    rising = by_area(changes.beyond(least, "up")) > 0.5
    either_way = by_area(changes.beyond(least, "both"))
    verdicts = {
        "rising": diverging & rising,
        "falling": diverging,
        # Only one direction is of interest, and this area would have diverged in the other.
        "other way": likely_discoveries(either_way, fdr) & (probability < 0.5),
        "too few cases": ~(by_area(changes.poisson_error) <= _WIDEST_USEFUL_ERROR),
        "steady": (lower >= 1 / min_change) & (upper <= min_change),
    }
    columns = {
        "long_run_change": change,
        "long_run_lower": lower,
        "long_run_upper": upper,
        "long_run_probability": probability,
        "diverging": diverging,
        "long_run_verdict": np.select(list(verdicts.values()), list(verdicts), "unclear"),
    }
    return columns, {
        "diverging": int(diverging.sum()),
        "expected_false": float((1 - probability[diverging]).sum()),
        "detectable_change": float(np.exp(min(changes.detectable(least, fdr), 700))),
        "neighbour_weights": changes.ring_weights.tolist(),
    }


def _risks(panel: Panel, fit: Fit, fitted: Fitted) -> dict[str, Floats]:
    """Return the columns on risk, which are empty if there is no denominator to compare with."""
    names = ("risk", "risk_lower", "risk_upper", "risk_probability")
    if panel.own_control:
        return {name: np.full(len(panel.areas), np.nan) for name in names}
    posterior = log_risks(fit, fitted)
    values = (*_ratio_with_limits(posterior), 1 - posterior.below(0))
    return dict(zip(names, map(_spread_over(fit.known), values), strict=True))


def _ratio_with_limits(posterior: Mixture) -> Floats:
    """Return the posterior mean of a log ratio and its 95% limits, all as ratios."""
    lower, upper = posterior.quantile(0.025), posterior.quantile(0.975)
    # A remote second mode can draw the mean outside the limits.
    return np.exp([posterior.mean.clip(lower, upper), lower, upper])


def _spread_over(areas: Booleans) -> Callable[[Floats], Floats]:
    """Return a function that places values at these areas, with NaN at the others."""

    def spread(values: Floats) -> Floats:
        every = np.full(len(areas), np.nan)
        every[areas] = values
        return every

    return spread
